// SPDX-License-Identifier: GPL-3.0-or-later
// The product that gives a row of a Gram band, and a row of its factor. Highway includes this once
// for each instruction set.
#if defined(OTFS_TRIANGLE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_TRIANGLE_INL_H
#undef OTFS_TRIANGLE_INL_H
#else
#define OTFS_TRIANGLE_INL_H
#endif

#include "kernel/core/simd/blocking-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// For b below `size`: out[b] = start[b] + sum_k conj(weights[k]) * entries[k * step + b], where k
/// runs while k + b < size. Without `start` the sums begin at zero.
struct TriangleProduct {
    const Pack* weights;
    const Pack* entries;
    ptrdiff_t step;
    int size;
    const Pack* start;
    Pack* out;
    /// How far on in `start` and `out` a later product will work.
    ptrdiff_t ahead;

    /// Several sums at a time share each weight, so that the loads keep up with the arithmetic. All
    /// lanes of a block come before the next block, since they share its cache lines.
    template <int Sums = many_registers ? 6 : 5>
    HWY_INLINE void run(int first = 0) const
    {
        for (; first + Sums <= size; first += Sums)
            for (int lane = 0; lane < Pack::lanes; lane += width)
                run_block<Sums>(lane, first);
        if constexpr (Sums > 1)
            run<Sums - 1>(first);
    }

    template <int Sums>
    HWY_INLINE void run_block(int lane, int first) const
    {
        Complexes sums[Sums];
        OTFS_UNROLLED
        for (int j = 0; j < Sums; ++j) {
            sums[j] = zeros();
            if (start != nullptr) {
                sums[j] = load(start[first + j], lane);
                prefetch(start + first + j, ahead);
            }
        }
        // From the far end, because in a recursion the nearest terms are the last to be ready.
        const Pack* weight = weights + (size - first);
        const Pack* row = entries + (size - first) * step + first;
        OTFS_UNROLLED
        for (int count = 1; count < Sums; ++count) {
            const Complexes factor = load_once(*--weight, lane);
            row -= step;
            OTFS_UNROLLED
            for (int j = 0; j < Sums; ++j)
                if (j < count)
                    sums[j] = conjugate_add(factor, load_once(row[j], lane), sums[j]);
        }
        while (weight != weights) {
            const Complexes factor = load_once(*--weight, lane);
            row -= step;
            OTFS_UNROLLED
            for (int j = 0; j < Sums; ++j)
                sums[j] = conjugate_add(factor, load_once(row[j], lane), sums[j]);
        }
        OTFS_UNROLLED
        for (int j = 0; j < Sums; ++j) {
            store(sums[j], out[first + j], lane);
            prefetch(out + first + j, ahead);
        }
    }
};

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
