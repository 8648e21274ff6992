// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/emulator_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/emulator_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/in_register-inl.h"
#include "kernel/core/simd/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void rotate_rays(Rays& HWY_RESTRICT rays, const Rays& HWY_RESTRICT step)
{
    for (int i = 0; i < Rays::count; ++i) {
        const double real = rays.re[i] * step.re[i] - rays.im[i] * step.im[i];
        rays.im[i] = rays.re[i] * step.im[i] + rays.im[i] * step.re[i];
        rays.re[i] = real;
    }
}

HWY_INLINE Complexes load_rays(const Rays& rays, int first)
{
    float re[width];
    float im[width];
    for (int i = 0; i < width; ++i) {
        re[i] = static_cast<float>(rays.re[first + i]);
        im[i] = static_cast<float>(rays.im[first + i]);
    }
    return {hn::LoadU(df, re), hn::LoadU(df, im)};
}

void sum_rays(const Rays& rays, const Rays& step, cfloat* sums, int count)
{
    constexpr int vectors = Rays::count / width;
    Complexes values[vectors];
    Complexes phasors[vectors];
    for (int v = 0; v < vectors; ++v) {
        values[v] = load_rays(rays, v * width);
        phasors[v] = load_rays(step, v * width);
    }
    for (int k = 0; k < count; ++k) {
        Complexes sum = values[0];
        for (int v = 1; v < vectors; ++v)
            sum = add(sum, values[v]);
        sums[k] = {sum_of(sum.re), sum_of(sum.im)};
        for (int v = 0; v < vectors; ++v)
            values[v] = multiply(values[v], phasors[v]);
    }
}

template <size_t Terms>
HWY_INLINE Floats polynomial(const float (&highest_first)[Terms], Floats x)
{
    Floats value = hn::Set(df, highest_first[0]);
    for (size_t i = 1; i < Terms; ++i)
        value = hn::MulAdd(value, x, hn::Set(df, highest_first[i]));
    return value;
}

/// exp(2j*pi*cycles) for cycles in [0, 1]. Folded to within pi/2, Taylor's series are within 1e-7.
HWY_INLINE Complexes phasors(Floats cycles)
{
    constexpr float sine[] = {-1.0F / 39916800, 1.0F / 362880, -1.0F / 5040,
                              1.0F / 120,       -1.0F / 6,     1};
    constexpr float cosine[] = {
        1.0F / 479001600, -1.0F / 3628800, 1.0F / 40320, -1.0F / 720, 1.0F / 24, -1.0F / 2, 1};
    const Floats to_half = hn::Sub(hn::Set(df, 0.5F), cycles);
    const Floats angle = hn::Mul(hn::Sub(hn::Abs(to_half), hn::Set(df, 0.25F)),
                                 hn::Set(df, static_cast<float>(2 * pi)));
    const Floats square = hn::Mul(angle, angle);
    return {hn::Mul(angle, polynomial(sine, square)),
            hn::CopySign(polynomial(cosine, square), to_half)};
}

void draw_gaussians(SplitMix64& random, cfloat* values, int count)
{
    constexpr int batch = 64;
    const hn::RebindToUnsigned<FloatTag> du;
    const hn::RebindToSigned<FloatTag> di;
    // The generator only hashes a counter, so the compiler runs a local one in vectors.
    SplitMix64 local = random;
    for (int first = 0; first < count; first += batch) {
        uint32_t high[batch];
        uint32_t low[batch];
        for (int i = 0; i < batch; ++i) {
            const uint64_t bits = local.next();
            high[i] = static_cast<uint32_t>(bits >> 32);
            low[i] = static_cast<uint32_t>(bits);
        }
        for (int i = 0; i < batch; i += width) {
            // From the top, a number holds 24 coarse and 15 fine bits of radius, and 24 of angle.
            const auto upper = hn::LoadU(du, high + i);
            const auto lower = hn::LoadU(du, low + i);
            const auto fine = hn::Or(hn::ShiftLeft<7>(hn::And(upper, hn::Set(du, 0xFF))),
                                     hn::ShiftRight<25>(lower));
            const auto angle = hn::And(hn::ShiftRight<1>(lower), hn::Set(du, 0xFFFFFF));
            const Floats tiny = hn::Set(df, 0x1p-39F);
            const Floats unit = hn::Set(df, 0x1p-24F);
            const Floats uniform =
                hn::MulAdd(hn::ConvertTo(df, hn::BitCast(di, hn::ShiftRight<8>(upper))), unit,
                           hn::MulAdd(hn::ConvertTo(df, hn::BitCast(di, fine)), tiny, tiny));
            const Floats cycles = hn::Mul(hn::ConvertTo(df, hn::BitCast(di, angle)), unit);
            const Floats radius = hn::Sqrt(hn::Abs(hn::Log(df, uniform)));
            store(scale(phasors(cycles), radius), values + first + i, width);
        }
    }
    random = local;
}

void combine_filters(const cfloat* gains, ptrdiff_t gain_step, const float* weights, int rows,
                     int stride, float* taps)
{
    constexpr int vectors = 4;
    constexpr ptrdiff_t lanes = width;
    static_assert(tap_alignment % (vectors * width) == 0);
    for (int j = 0; j < stride; j += vectors * width) {
        Complexes sums[vectors];
        for (Complexes& sum : sums)
            sum = zeros();
        for (ptrdiff_t row = 0; row < rows; ++row) {
            const Complexes gain = broadcast(gains[row * gain_step]);
            const float* const own = weights + row * stride + j;
            for (int v = 0; v < vectors; ++v)
                sums[v] = scale_add(gain, in_register(hn::LoadU(df, own + v * lanes)), sums[v]);
        }
        for (int v = 0; v < vectors; ++v) {
            hn::StoreU(sums[v].re, df, taps + j + v * lanes);
            hn::StoreU(sums[v].im, df, taps + stride + j + v * lanes);
        }
    }
}

void split_parts(const cfloat* in, float* re, float* im, ptrdiff_t count)
{
    ptrdiff_t i = 0;
    for (; i + width <= count; i += width) {
        const Complexes value = load(in + i, width);
        hn::StoreU(value.re, df, re + i);
        hn::StoreU(value.im, df, im + i);
    }
    for (; i < count; ++i) {
        re[i] = in[i].real();
        im[i] = in[i].imag();
    }
}

/// The ramp's scratch holds what each tap gains from one vector to the next. Adding that costs
/// half as much as a second filter for the slopes would, and some cores have spare adders.
template <int Vectors>
HWY_INLINE void filter_tiles(const Ramp& ramp, const float* x_re, const float* x_im, cfloat* out)
{
    constexpr ptrdiff_t lanes = width;
    const float* const from_im = ramp.from + ramp.stride;
    const float* const steps_im = ramp.scratch + ramp.stride;
    for (int first = 0; first < ramp.length; first += Vectors * width) {
        const Floats elapsed =
            hn::Mul(hn::Iota(df, static_cast<float>(first)), hn::Set(df, 1.0F / width));
        Complexes sums[Vectors];
        for (Complexes& sum : sums)
            sum = zeros();
        for (ptrdiff_t j = 0; j < ramp.taps; ++j) {
            const Complexes step = broadcast({ramp.scratch[j], steps_im[j]});
            Complexes tap = scale_add(step, elapsed, broadcast({ramp.from[j], from_im[j]}));
            for (int v = 0; v < Vectors; ++v) {
                const Floats re = in_register(hn::LoadU(df, x_re + first + v * lanes + j));
                const Floats im = in_register(hn::LoadU(df, x_im + first + v * lanes + j));
                sums[v].re = hn::NegMulAdd(tap.im, im, hn::MulAdd(tap.re, re, sums[v].re));
                sums[v].im = hn::MulAdd(tap.re, im, hn::MulAdd(tap.im, re, sums[v].im));
                tap = add(tap, step);
            }
        }
        for (int v = 0; v < Vectors; ++v)
            store(sums[v], out + first + v * lanes, width);
    }
}

void filter_ramped(const Ramp& ramp, const float* x_re, const float* x_im, cfloat* out)
{
    const Floats share = hn::Set(df, static_cast<float>(width) / static_cast<float>(ramp.length));
    for (int j = 0; j < 2 * ramp.stride; j += width) {
        const Floats rise = hn::Sub(hn::LoadU(df, ramp.to + j), hn::LoadU(df, ramp.from + j));
        hn::StoreU(hn::Mul(rise, share), df, ramp.scratch + j);
    }
    if (ramp.length % (4 * width) == 0)
        filter_tiles<4>(ramp, x_re, x_im, out);
    else
        filter_tiles<2>(ramp, x_re, x_im, out);
}

/// The taps are real, so both parts of a sample are filtered alike, as one stream of floats, in
/// which x and y are at place `first`.
template <int Vectors, class Tag>
HWY_INLINE void drift_tile(Tag d, const Drift& drift, const float* x, int first, float* y)
{
    constexpr auto lanes = static_cast<ptrdiff_t>(hn::MaxLanes(Tag()));
    hn::Vec<Tag> steady[Vectors];
    hn::Vec<Tag> moving[Vectors];
    for (int v = 0; v < Vectors; ++v)
        steady[v] = moving[v] = hn::Zero(d);
    for (ptrdiff_t j = 0; j < drift.length; ++j) {
        const auto tap = hn::Set(d, drift.taps[j]);
        const auto slope = hn::Set(d, drift.slopes[j]);
        for (int v = 0; v < Vectors; ++v) {
            const auto value = in_register(hn::LoadU(d, x + v * lanes + 2 * j));
            steady[v] = hn::MulAdd(tap, value, steady[v]);
            moving[v] = hn::MulAdd(slope, value, moving[v]);
        }
    }
    const hn::RebindToSigned<Tag> di;
    for (int v = 0; v < Vectors; ++v) {
        const auto place =
            hn::Add(hn::Iota(di, 0), hn::Set(di, static_cast<int>(first + v * lanes)));
        const auto fraction = hn::MulAdd(hn::ConvertTo(d, hn::ShiftRight<1>(place)),
                                         hn::Set(d, drift.step), hn::Set(d, drift.start));
        hn::StoreU(hn::MulAdd(fraction, moving[v], steady[v]), d, y + v * lanes);
    }
}

/// The last tile overlaps the one before it, which needs `floats` to fill one at least.
template <int Vectors, class Tag>
HWY_INLINE void drift_tiles(Tag d, const Drift& drift, const float* x, int first, int floats,
                            float* y)
{
    constexpr int tile = Vectors * static_cast<int>(hn::MaxLanes(Tag()));
    for (int next = 0; next < floats; next += tile) {
        const int i = std::min(next, floats - tile);
        drift_tile<Vectors>(d, drift, x + i, first + i, y + i);
    }
}

void filter_drifting(const Drift& drift, const cfloat* in, int first, int count, cfloat* out)
{
    const auto* x = reinterpret_cast<const float*>(in);
    auto* y = reinterpret_cast<float*>(out);
    if (2 * count >= 4 * width)
        drift_tiles<4>(df, drift, x, 2 * first, 2 * count, y);
    else if (2 * count >= width)
        drift_tiles<1>(df, drift, x, 2 * first, 2 * count, y);
    else
        drift_tiles<1>(hn::CappedTag<float, 2>(), drift, x, 2 * first, 2 * count, y);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(rotate_rays);
HWY_EXPORT(sum_rays);
HWY_EXPORT(draw_gaussians);
HWY_EXPORT(combine_filters);
HWY_EXPORT(split_parts);
HWY_EXPORT(filter_ramped);
HWY_EXPORT(filter_drifting);

void rotate_rays(Rays& rays, const Rays& step)
{
    HWY_DYNAMIC_DISPATCH(rotate_rays)(rays, step);
}

void sum_rays(const Rays& rays, const Rays& step, cfloat* sums, int count)
{
    HWY_DYNAMIC_DISPATCH(sum_rays)(rays, step, sums, count);
}

void draw_gaussians(SplitMix64& random, cfloat* values, int count)
{
    HWY_DYNAMIC_DISPATCH(draw_gaussians)(random, values, count);
}

void combine_filters(const cfloat* gains, ptrdiff_t gain_step, const float* weights, int rows,
                     int stride, float* taps)
{
    HWY_DYNAMIC_DISPATCH(combine_filters)(gains, gain_step, weights, rows, stride, taps);
}

void split_parts(const cfloat* in, float* re, float* im, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(split_parts)(in, re, im, count);
}

void filter_ramped(const Ramp& ramp, const float* x_re, const float* x_im, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(filter_ramped)(ramp, x_re, x_im, out);
}

void filter_drifting(const Drift& drift, const cfloat* in, int first, int count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(filter_drifting)(drift, in, first, count, out);
}

} // namespace gr::otfs::kernel
#endif
