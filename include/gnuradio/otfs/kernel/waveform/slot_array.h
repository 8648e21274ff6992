// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/pack.h>
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <algorithm>
#include <vector>

namespace gr::otfs::kernel {

/// `depth` complex values for each time sample of a frame, with one time slot in each SIMD lane.
///
/// Slots come in groups of Pack::lanes, and lanes past the last slot hold zeros. The rows of a slot
/// continue into `halo` rows on either side, which mirror the samples that come before and after it
/// on the frame's ring: those of the neighbouring slots, or its own when each slot has a guard.
class OTFS_API SlotArray
{
public:
    /// Sets the shape, and leaves the contents undefined. Allocates only to grow.
    void reshape(const Frame& frame, int depth, int halo);

    int rows() const { return rows_; }
    int slots() const { return slots_; }
    int groups() const { return (slots_ + Pack::lanes - 1) / Pack::lanes; }
    int depth() const { return depth_; }
    int halo() const { return halo_; }

    /// The `depth` packs of a row, from -halo to rows + halo - 1. Rows follow each other directly.
    Pack* at(int group, int row) { return packs_.data() + offset(group, row); }
    const Pack* at(int group, int row) const { return packs_.data() + offset(group, row); }

    cfloat get(int row, int slot, int index = 0) const
    {
        const Pack& pack = at(slot / Pack::lanes, row)[index];
        return {pack.re[slot % Pack::lanes], pack.im[slot % Pack::lanes]};
    }

    void set(int row, int slot, int index, cfloat value)
    {
        Pack& pack = at(slot / Pack::lanes, row)[index];
        pack.re[slot % Pack::lanes] = value.real();
        pack.im[slot % Pack::lanes] = value.imag();
    }

    void clear_rows(int first, int count);
    void clear() { clear_rows(-halo_, rows_ + 2 * halo_); }

    /// For depth 1: from and to values[l * N + n]. With a `step`, it loads every so many rows.
    void load(const cfloat* values, int step = 1);
    void store(cfloat* values) const;

    /// Makes both halos mirror the rows.
    void fill_halos();

    /// Passes the state of a recursion, which runs forwards (+1) or backwards (-1) in time, from
    /// the end of each slot to the halo at which the next one starts.
    void hand_over(int direction);

private:
    ptrdiff_t offset(int group, int row) const
    {
        return (ptrdiff_t{group} * (rows_ + 2 * halo_) + halo_ + row) * depth_;
    }
    void mirror_rows(int direction, int distance);

    std::vector<Pack> packs_;
    int rows_ = 0;
    int slots_ = 0;
    int depth_ = 0;
    int halo_ = 0;
    bool ring_per_slot_ = false;
};

} // namespace gr::otfs::kernel
