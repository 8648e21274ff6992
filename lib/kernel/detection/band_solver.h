// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/normal_equations.h"

namespace gr::otfs::kernel {

/// Solves (G + loading * I) x = y for a frame's unknown rows, in linear time.
///
/// The matrix is a cyclic band. It has a factorisation V^H inv(D) V with a cyclic band V, and
/// the recursions that find V, substitute through it and invert it all forget where they started.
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

    /// Takes their G, which must stay as it is while it is in use.
    /// Symbols in the frame's known rows are no unknowns, and solve to zero.
    void set_matrix(const NormalEquations& equations, const Frame& frame);

    /// For a channel that changes slowly. Where known rows cut the ring, the inverse's diagonal is
    /// then found only until its mean has settled behind them. The middle rows repeat that mean,
    /// and the last rows mirror the first. Only mean_inverse_diagonals() may be used.
    void allow_rough_diagonal(bool allows) { is_rough_ = allows; }

    /// Solves, and finds the inverse's diagonal. Both stay valid until the next solve().
    const SlotArray& solve(float loading, const SlotArray& right_side);

    /// The mean over the slots of the inverse's diagonal in each delay row, or 0 if that is known.
    ///
    /// If the ring is the whole frame and nothing cuts it, this is the diagonal for the frame
    /// repeated without end. The two differ only if the equaliser's response is as long as that.
    const std::vector<float>& mean_inverse_diagonals();

    /// One entry of that diagonal, in a row not known.
    float inverse_diagonal_at(int row, int slot) const
    {
        return diagonal_.get(places_.empty() ? row : places_[row], slot).real();
    }

    /// The same for every slot.
    void copy_inverse_diagonal(int row, float* values) const;

private:
    void fold(const SlotArray& gram, const Frame& frame);
    void solve_folded(float loading, const SlotArray& right_side);
    void solve_cut(float loading, const SlotArray& right_side);
    int settling_rows() const;
    bool has_even_pivots() const;
    bool has_settled() const;
    int row_behind_cut(int place) const { return (known_.end() + place) % solution_.rows(); }
    void solve_ring(float loading, const SlotArray& right_side);
    template <class HandOver, class Sweep>
    int settle(int direction, int walked, float tolerance, HandOver hand_over, Sweep sweep) const;
    /// The two halves of a solution: towards the first row, and back to the last.
    float eliminate(float loading, const SlotArray& right_side, RowRange rows);
    float resolve(RowRange rows, SlotArray& solution);
    void hand_over_windows();

    RowRange known_;
    int bandwidth_ = 0;
    int layers_ = 1;
    bool ring_per_slot_ = false;
    bool is_rough_ = false;
    const SlotArray* gram_ = nullptr;
    const int* gram_rows_ = nullptr;
    /// Each row's place in the folded band, or -1 if it is known. Empty unless the ring is folded.
    std::vector<int> places_;
    SlotArray folded_gram_;
    SlotArray folded_vector_;
    SlotArray factor_;
    SlotArray halfway_;
    SlotArray solution_;
    SlotArray diagonal_;
    std::vector<float> means_;
    /// The inverse among the latest rows, for each group of slots.
    std::vector<Pack> windows_;
    std::vector<Pack> spare_windows_;
    int inverted_rows_ = 0;
};

} // namespace gr::otfs::kernel
