// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/slot_array.h>

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/waveform/slot_array.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void load_slots(const cfloat* values, SlotArray& array)
{
    const int N = array.slots();
    for (int l = 0; l < array.rows(); ++l) {
        for (int n = 0; n < array.groups() * Pack::lanes; n += width) {
            const Complexes value = n < N ? load(values + ptrdiff_t{l} * N + n, N - n) : zeros();
            store(value, *array.at(n / Pack::lanes, l), n % Pack::lanes);
        }
    }
}

void store_slots(const SlotArray& array, cfloat* values)
{
    const int N = array.slots();
    for (int l = 0; l < array.rows(); ++l)
        for (int n = 0; n < N; n += width)
            store(load(*array.at(n / Pack::lanes, l), n % Pack::lanes),
                  values + ptrdiff_t{l} * N + n, N - n);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(load_slots);
HWY_EXPORT(store_slots);

/// Moves the `used` lanes of `from` one lane up or down, and lets `entering` fill the free one.
void shift_lanes(const float* from, float entering, int direction, int used, float* to)
{
    constexpr size_t moved = (Pack::lanes - 1) * sizeof(float);
    if (direction > 0) {
        std::memcpy(to + 1, from, moved);
        to[0] = entering;
        if (used < Pack::lanes)
            to[used] = 0;
    } else {
        std::memcpy(to, from + 1, moved);
        to[Pack::lanes - 1] = 0;
        to[used - 1] = entering;
    }
}

} // namespace

void SlotArray::reshape(const Frame& frame, int depth, int halo)
{
    rows_ = frame.M();
    slots_ = frame.N();
    depth_ = depth;
    halo_ = halo;
    ring_per_slot_ = frame.guards_each_slot();
    const auto size = static_cast<size_t>(offset(groups(), -halo));
    if (size > packs_.size())
        packs_.resize(size);
}

void SlotArray::clear_rows(int first, int count)
{
    for (int group = 0; group < groups(); ++group)
        std::memset(at(group, first), 0, sizeof(Pack) * count * depth_);
}

void SlotArray::load(const cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(load_slots)(values, *this);
}

void SlotArray::store(cfloat* values) const
{
    HWY_DYNAMIC_DISPATCH(store_slots)(*this, values);
}

void SlotArray::mirror_row(int direction, int distance)
{
    const int target = direction > 0 ? -distance : rows_ - 1 + distance;
    const int source = target + direction * rows_;
    for (int group = 0; group < groups(); ++group) {
        const Pack* from = at(group, source);
        Pack* to = at(group, target);
        if (ring_per_slot_) {
            std::copy_n(from, depth_, to);
            continue;
        }
        const int first = group * Pack::lanes;
        const int used = std::min(Pack::lanes, slots_ - first);
        const int neighbour = (direction > 0 ? first - 1 + slots_ : first + used) % slots_;
        const Pack* beside = at(neighbour / Pack::lanes, source);
        const int lane = neighbour % Pack::lanes;
        for (int i = 0; i < depth_; ++i) {
            shift_lanes(from[i].re, beside[i].re[lane], direction, used, to[i].re);
            shift_lanes(from[i].im, beside[i].im[lane], direction, used, to[i].im);
        }
    }
}

// A halo longer than a slot mirrors part of itself. Nearest first, it takes the new values of that
// part. Farthest first, it takes the old ones, which are what a recursion has just been using.
void SlotArray::fill_halos()
{
    for (int distance = 1; distance <= halo_; ++distance) {
        mirror_row(+1, distance);
        mirror_row(-1, distance);
    }
}

void SlotArray::hand_over(int direction)
{
    for (int distance = halo_; distance >= 1; --distance)
        mirror_row(direction, distance);
}

} // namespace gr::otfs::kernel
#endif
