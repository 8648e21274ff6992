// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel_matrix.h>

namespace gr::otfs::kernel {

/// Solves (H^H H / power + loading * I) x = y for a frame's unknown rows, in linear time.
///
/// The matrix is a cyclic band. It has a factorisation L D L^H in which L is a cyclic band too, and
/// the recursions that find L, substitute through it and invert it all forget where they started.
/// Each lane therefore runs them down its own slot, hands its state to the next lane, and goes on
/// until the values agree with those that are already there. Known rows as deep as the band cut
/// the ring, and then the first lap is exact.
class OTFS_API BandSolver
{
public:
    /// A smaller loading would drown in the rounding of float32.
    static constexpr float min_loading = 1e-5F;

    /// Builds scale * H^H H. Symbols in `known` rows are no unknowns, and solve to zero.
    void set_channel(const ChannelMatrix& channel, float scale, RowRange known);

    void factor(float loading);

    /// The solution for the last factor(). It stays valid until the next solve().
    const SlotArray& solve(const SlotArray& right_side);

    /// For each delay row, the mean over the slots of the inverse's diagonal.
    ///
    /// This is the diagonal for the frame repeated without end. It is the frame's own unless the
    /// equaliser's response is as long as the ring, as it can be for a tiny ring at a high SNR.
    void inverse_diagonal(float* row_means);

private:
    template <class Sweep>
    void walk_ring(int direction, float tolerance, SlotArray& state, Sweep sweep) const;

    RowRange known_;
    int bandwidth_ = 0;
    float rounding_ = 0;
    SlotArray gram_;
    SlotArray factor_;
    SlotArray inverse_;
    SlotArray halfway_;
    SlotArray solution_;
};

} // namespace gr::otfs::kernel
