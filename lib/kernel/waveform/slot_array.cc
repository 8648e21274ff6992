// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/slot_array.h>

#include "kernel/waveform/slot_shift.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/waveform/slot_array.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void load_slots(const cfloat* values, ptrdiff_t step, SlotArray& array)
{
    const ptrdiff_t N = array.slots();
    const ptrdiff_t rows = array.rows();
    for (int n = 0; n < array.groups() * Pack::lanes; n += width) {
        Pack* const packs = array.at(n / Pack::lanes, 0);
        const int lane = n % Pack::lanes;
        if (N - n >= width)
            for (ptrdiff_t l = 0; l < rows; ++l)
                store(load(values + l * step * N + n, width), packs[l], lane);
        else
            for (ptrdiff_t l = 0; l < rows; ++l)
                store(n < N ? load(values + l * step * N + n, N - n) : zeros(), packs[l], lane);
    }
}

void store_slots(const SlotArray& array, cfloat* values)
{
    const ptrdiff_t N = array.slots();
    const ptrdiff_t rows = array.rows();
    for (int n = 0; n < N; n += width) {
        const Pack* const packs = array.at(n / Pack::lanes, 0);
        for (ptrdiff_t l = 0; l < rows; ++l)
            store(load(packs[l], n % Pack::lanes), values + l * N + n, N - n);
    }
}

void shift_slots(const Pack* from, ptrdiff_t count, ptrdiff_t group_step, int slots, int direction,
                 Pack* to)
{
    int32_t sources[width];
    for (int lane = 0; lane < width; ++lane)
        sources[lane] = (lane - direction + width) % width;
    const auto rotation = hn::SetTableIndices(df, sources);
    const Floats lanes = hn::Iota(df, 0);
    for (int n = 0; n < slots || n % Pack::lanes != 0; n += width) {
        // One lane of each vector takes its value from a slot outside that vector.
        const int used = std::clamp(slots - n, 0, width);
        const int edge = direction > 0 ? 0 : used - 1;
        const int neighbour = (n + edge - direction + slots) % slots;
        const auto is_edge = hn::Eq(lanes, hn::Set(df, static_cast<float>(edge)));
        const auto is_used = hn::FirstN(df, used);
        const auto shifted = [&](Floats values, float entering) HWY_ATTR {
            const Floats rotated = hn::TableLookupLanes(values, rotation);
            return hn::IfThenElseZero(is_used,
                                      hn::IfThenElse(is_edge, hn::Set(df, entering), rotated));
        };
        const ptrdiff_t own = n / Pack::lanes * group_step;
        const Pack* beside = from + neighbour / Pack::lanes * group_step;
        for (ptrdiff_t i = 0; i < count; ++i) {
            const Complexes values = load(from[own + i], n % Pack::lanes);
            store({shifted(values.re, beside[i].re[neighbour % Pack::lanes]),
                   shifted(values.im, beside[i].im[neighbour % Pack::lanes])},
                  to[own + i], n % Pack::lanes);
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(load_slots);
HWY_EXPORT(store_slots);
HWY_EXPORT(shift_slots);

} // namespace

void shift_slots(const Pack* from, ptrdiff_t count, ptrdiff_t group_step, int slots, int direction,
                 Pack* to)
{
    HWY_DYNAMIC_DISPATCH(shift_slots)(from, count, group_step, slots, direction, to);
}

void SlotArray::reshape(const Frame& frame, int depth, int halo)
{
    rows_ = frame.M();
    slots_ = frame.N();
    depth_ = depth;
    halo_ = halo;
    ring_per_slot_ = frame.guards_each_slot();
    const auto size = static_cast<size_t>(offset(groups(), -halo));
    if (size > packs_.capacity()) {
        // A link's taps vary from frame to frame. Spare room costs nothing until it is used, but
        // each move costs fresh pages.
        constexpr size_t most_spare = (1 << 20) / sizeof(Pack);
        packs_ = std::vector<Pack>();
        packs_.reserve(size + std::min(3 * size, most_spare));
    }
    if (size > packs_.size())
        packs_.resize(size);
}

void SlotArray::clear_rows(int first, int count)
{
    for (int group = 0; group < groups(); ++group)
        std::memset(at(group, first), 0, sizeof(Pack) * count * depth_);
}

void SlotArray::load(const cfloat* values, int step)
{
    HWY_DYNAMIC_DISPATCH(load_slots)(values, step, *this);
}

void SlotArray::store(cfloat* values) const
{
    HWY_DYNAMIC_DISPATCH(store_slots)(*this, values);
}

/// Fills the halo's rows from `distance` outwards, as many as a slot has at most.
void SlotArray::mirror_rows(int direction, int distance)
{
    const int count = std::min(rows_, halo_ + 1 - distance);
    const int target = direction > 0 ? 1 - distance - count : rows_ - 1 + distance;
    const int source = target + direction * rows_;
    if (ring_per_slot_)
        for (int group = 0; group < groups(); ++group)
            std::copy_n(at(group, source), count * depth_, at(group, target));
    else
        shift_slots(at(0, source), ptrdiff_t{count} * depth_, offset(1, 0) - offset(0, 0), slots_,
                    direction, at(0, target));
}

// A halo longer than a slot mirrors part of itself. Nearest first, it takes the new values of that
// part. Farthest first, it takes the old ones, which are what a recursion has just been using.
void SlotArray::fill_halos()
{
    for (int distance = 1; distance <= halo_; distance += rows_) {
        mirror_rows(+1, distance);
        mirror_rows(-1, distance);
    }
}

void SlotArray::hand_over(int direction)
{
    for (int distance = (halo_ - 1) / rows_ * rows_ + 1; distance >= 1 && halo_ > 0;
         distance -= rows_)
        mirror_rows(direction, distance);
}

} // namespace gr::otfs::kernel
#endif
