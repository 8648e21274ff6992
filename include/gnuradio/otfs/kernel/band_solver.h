// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/slot_array.h>

namespace gr::otfs::kernel {

/// Solves (G + loading * I) x = y for a frame's unknown rows, in linear time.
///
/// The matrix is a cyclic band. It has a factorisation L D L^H in which L is a cyclic band too, and
/// the recursions that find L, substitute through it and invert it all forget where they started.
/// Each lane therefore runs them down its own slot, hands its state to the next lane, and goes on
/// until the values agree with those that are already there. Known rows as deep as the band cut
/// the ring, and then the first lap is exact.
///
/// A slot that is a ring of its own is too short to forget. If nothing cuts it, it is folded: its
/// rows, taken from both ends in turn, form a plain band of twice the width.
class OTFS_API BandSolver
{
public:
    /// A smaller loading would drown in the rounding of float32.
    static constexpr float min_loading = 1e-5F;

    /// Takes G as NormalEquations::gram() stores it, which must stay as it is while it is in use.
    /// Symbols in the frame's known rows are no unknowns, and solve to zero.
    void set_matrix(const SlotArray& gram, const Frame& frame);

    void factor(float loading);

    /// The solution for the last factor(). It stays valid until the next solve().
    const SlotArray& solve(const SlotArray& right_side);

    /// For each delay row, the mean over the slots of the inverse's diagonal.
    ///
    /// If the ring is the whole frame and nothing cuts it, this is the diagonal for the frame
    /// repeated without end. The two differ only if the equaliser's response is as long as that.
    void inverse_diagonal(float* row_means);

    /// One entry of the diagonal that the last inverse_diagonal() averaged, in a row not known.
    float inverse_diagonal_at(int row, int slot) const
    {
        return inverse_.get(places_.empty() ? row : places_[row], slot).real();
    }

private:
    template <class Sweep>
    void walk_ring(int direction, float tolerance, SlotArray& state, Sweep sweep) const;
    void fold(const SlotArray& gram, const Frame& frame);
    RowRange folded_rows() const { return {0, gram_->rows() - known_.count}; }

    RowRange known_;
    int bandwidth_ = 0;
    float rounding_ = 0;
    const SlotArray* gram_ = nullptr;
    /// Each row's place in the folded band, or -1 if it is known. Empty unless the ring is folded.
    std::vector<int> places_;
    SlotArray folded_gram_;
    SlotArray folded_vector_;
    SlotArray factor_;
    SlotArray inverse_;
    SlotArray halfway_;
    SlotArray solution_;
};

} // namespace gr::otfs::kernel
