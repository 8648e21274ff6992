// SPDX-License-Identifier: GPL-3.0-or-later
// Complex arithmetic on SIMD lanes. Highway includes this once for each instruction set.
#if defined(OTFS_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_LANES_INL_H
#undef OTFS_LANES_INL_H
#else
#define OTFS_LANES_INL_H
#endif

#include <gnuradio/otfs/kernel/core/common.h>
#include <gnuradio/otfs/kernel/core/pack.h>

#include <algorithm>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::CappedTag<float, Pack::lanes>;
using Floats = hn::Vec<FloatTag>;
constexpr FloatTag df;
constexpr int width = static_cast<int>(hn::MaxLanes(df));

struct Complexes {
    Floats re;
    Floats im;
};

HWY_INLINE Complexes zeros()
{
    return {hn::Zero(df), hn::Zero(df)};
}

HWY_INLINE Complexes broadcast(cfloat value)
{
    return {hn::Set(df, value.real()), hn::Set(df, value.imag())};
}

HWY_INLINE Complexes load(const Pack& pack, int lane)
{
    return {hn::Load(df, pack.re + lane), hn::Load(df, pack.im + lane)};
}

HWY_INLINE void store(const Complexes& value, Pack& pack, int lane)
{
    hn::Store(value.re, df, pack.re + lane);
    hn::Store(value.im, df, pack.im + lane);
}

/// Loads `count` values, or a whole vector if there are more. Other lanes are zero.
HWY_INLINE Complexes load(const cfloat* values, ptrdiff_t count)
{
    Complexes result;
    if (HWY_LIKELY(count >= width)) {
        hn::LoadInterleaved2(df, reinterpret_cast<const float*>(values), result.re, result.im);
    } else {
        cfloat padded[width] = {};
        std::copy_n(values, count, padded);
        hn::LoadInterleaved2(df, reinterpret_cast<const float*>(padded), result.re, result.im);
    }
    return result;
}

/// Stores `count` values, or a whole vector if there is room for more.
HWY_INLINE void store(const Complexes& value, cfloat* values, ptrdiff_t count)
{
    if (HWY_LIKELY(count >= width)) {
        hn::StoreInterleaved2(value.re, value.im, df, reinterpret_cast<float*>(values));
    } else {
        cfloat padded[width];
        hn::StoreInterleaved2(value.re, value.im, df, reinterpret_cast<float*>(padded));
        std::copy_n(padded, count, values);
    }
}

/// A whole vector of values, with the lanes in whatever order is cheapest. That will do for sums,
/// and for values that store_unordered() puts back.
HWY_INLINE Complexes load_unordered(const cfloat* values)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    const Floats low = hn::LoadU(df, reinterpret_cast<const float*>(values));
    const Floats high = hn::LoadU(df, reinterpret_cast<const float*>(values) + width);
    return {hn::OddEven(hn::DupEven(high), low), hn::OddEven(high, hn::DupOdd(low))};
#else
    return load(values, width);
#endif
}

HWY_INLINE void store_unordered(const Complexes& value, cfloat* values)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    auto* const parts = reinterpret_cast<float*>(values);
    hn::StoreU(hn::OddEven(hn::DupEven(value.im), value.re), df, parts);
    hn::StoreU(hn::OddEven(value.im, hn::DupOdd(value.re)), df, parts + width);
#else
    store(value, values, width);
#endif
}

struct WholeVector {
    HWY_INLINE static Complexes load(const cfloat* values) { return load_unordered(values); }
    HWY_INLINE static void store(const Complexes& value, cfloat* values)
    {
        store_unordered(value, values);
    }
};

struct PartVector {
    ptrdiff_t count;

    HWY_INLINE Complexes load(const cfloat* values) const
    {
        return HWY_NAMESPACE::load(values, count);
    }
    HWY_INLINE void store(const Complexes& value, cfloat* values) const
    {
        HWY_NAMESPACE::store(value, values, count);
    }
};

/// Calls step(i, lanes) for each vector of `count` values, where `lanes` loads and stores those
/// from i on. The tail stays out of the loop, which then keeps its values in registers.
template <class Step>
HWY_INLINE void for_each_vector(ptrdiff_t count, Step step)
{
    ptrdiff_t i = 0;
    for (; i + width <= count; i += width)
        step(i, WholeVector{});
    if (i < count)
        step(i, PartVector{count - i});
}

HWY_INLINE Complexes add(const Complexes& a, const Complexes& b)
{
    return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}

HWY_INLINE Complexes subtract(const Complexes& a, const Complexes& b)
{
    return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)};
}

HWY_INLINE Complexes scale(const Complexes& a, Floats factor)
{
    return {hn::Mul(a.re, factor), hn::Mul(a.im, factor)};
}

/// a * factor + sum
HWY_INLINE Complexes scale_add(const Complexes& a, Floats factor, const Complexes& sum)
{
    return {hn::MulAdd(a.re, factor, sum.re), hn::MulAdd(a.im, factor, sum.im)};
}

HWY_INLINE Complexes multiply(const Complexes& a, const Complexes& b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
            hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

HWY_INLINE Floats norm(const Complexes& a)
{
    return hn::MulAdd(a.re, a.re, hn::Mul(a.im, a.im));
}

HWY_INLINE float sum_of(Floats values)
{
    return hn::GetLane(hn::SumOfLanes(df, values));
}

HWY_INLINE float max_of(Floats values)
{
    return hn::GetLane(hn::MaxOfLanes(df, values));
}

/// exp(-min(|x|, limit)) to 4e-6 of itself, for a limit of up to 80.
HWY_INLINE Floats decay(Floats x, float limit)
{
    // Adding this rounds to a whole number, which then lies in the lowest bits.
    const Floats rounder = hn::Set(df, 12582912.0F);
    const Floats factor = hn::Set(df, -1.442695041F);
    const Floats size = hn::Min(hn::Abs(x), hn::Set(df, limit));
    const Floats whole = hn::MulAdd(size, factor, rounder);
    const Floats part = hn::MulAdd(size, factor, hn::Sub(rounder, whole));
    // 2^part by Estrin's scheme, whose chain is shorter than Horner's.
    const auto line = [part](float constant, float slope) HWY_ATTR {
        return hn::MulAdd(part, hn::Set(df, slope), hn::Set(df, constant));
    };
    const Floats square = hn::Mul(part, part);
    const Floats high = hn::MulAdd(line(9.618129108e-3F, 1.333355815e-3F), square,
                                   line(0.240226507F, 5.550410866e-2F));
    const Floats sum = hn::MulAdd(high, square, line(1, 0.693147181F));
    const hn::RebindToSigned<decltype(df)> di;
    return hn::BitCast(df,
                       hn::Add(hn::BitCast(di, sum), hn::ShiftLeft<23>(hn::BitCast(di, whole))));
}

/// A sum of complex products. Its four real sums are independent, which hides the latency of a
/// multiply-add and leaves the choice of conjugation to the end.
struct ProductSum {
    Floats re_re = hn::Zero(df);
    Floats im_im = hn::Zero(df);
    Floats re_im = hn::Zero(df);
    Floats im_re = hn::Zero(df);

    HWY_INLINE ProductSum() {
    } // NOLINT(modernize-use-equals-default): needs the target's attributes

    HWY_INLINE void add(const Complexes& a, const Complexes& b)
    {
        re_re = hn::MulAdd(a.re, b.re, re_re);
        im_im = hn::MulAdd(a.im, b.im, im_im);
        re_im = hn::MulAdd(a.re, b.im, re_im);
        im_re = hn::MulAdd(a.im, b.re, im_re);
    }

    /// The sum of a * b.
    HWY_INLINE Complexes plain() const { return {hn::Sub(re_re, im_im), hn::Add(re_im, im_re)}; }

    /// The sum of conj(a) * b.
    HWY_INLINE Complexes conjugated() const
    {
        return {hn::Add(re_re, im_im), hn::Sub(re_im, im_re)};
    }
};

/// Sums the products of a[i * a_step] and b[i * b_step] for i below `count`.
HWY_INLINE ProductSum dot(const Pack* a, ptrdiff_t a_step, const Pack* b, ptrdiff_t b_step,
                          int count, int lane)
{
    ProductSum sum;
    for (int i = 0; i < count; ++i)
        sum.add(load(a[i * a_step], lane), load(b[i * b_step], lane));
    return sum;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
