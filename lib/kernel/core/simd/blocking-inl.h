// SPDX-License-Identifier: GPL-3.0-or-later
// Tools for loops that keep a block of sums in registers. Highway includes this once for each
// instruction set.
#if defined(OTFS_BLOCKING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_BLOCKING_INL_H
#undef OTFS_BLOCKING_INL_H
#else
#define OTFS_BLOCKING_INL_H
#endif

#include "kernel/core/simd/in_register-inl.h"
#include "kernel/core/simd/lanes-inl.h"
#include <hwy/cache_control.h>
#include <hwy/highway.h>

// Only a loop that is unrolled in full leaves its array of sums in registers.
#define OTFS_UNROLLED _Pragma("GCC unroll 8")

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// AVX2 and SSE have 16 vector registers. The others have 32.
constexpr bool many_registers = !HWY_ARCH_X86 || width == 16;

/// Loads a value that several products use.
HWY_INLINE Complexes load_once(const Pack& pack, int lane)
{
    return {in_register(hn::Load(df, pack.re + lane)), in_register(hn::Load(df, pack.im + lane))};
}

/// a * b + sum
HWY_INLINE Complexes multiply_add(const Complexes& a, const Complexes& b, const Complexes& sum)
{
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

/// conj(a) * b + sum
HWY_INLINE Complexes conjugate_add(const Complexes& a, const Complexes& b, const Complexes& sum)
{
    return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

/// Asks the cache for the pack that lies `distance` after this one, which need not exist.
HWY_INLINE void prefetch(const Pack* pack, ptrdiff_t distance)
{
    const uintptr_t address = reinterpret_cast<uintptr_t>(pack) + distance * sizeof(Pack);
    // NOLINTBEGIN(performance-no-int-to-ptr): a pointer must not be moved out of its array
    hwy::Prefetch(reinterpret_cast<const char*>(address));
    hwy::Prefetch(reinterpret_cast<const char*>(address + sizeof(Pack::re)));
    // NOLINTEND(performance-no-int-to-ptr)
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
