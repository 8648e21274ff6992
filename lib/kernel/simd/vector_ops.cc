// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/vector_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/vector_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void add_filtered(const cfloat* in, const float* taps, int tap_count, cfloat* out, ptrdiff_t count)
{
    // The taps are real, so both parts of a sample are filtered alike, as one stream of floats.
    const auto* x = reinterpret_cast<const float*>(in);
    auto* y = reinterpret_cast<float*>(out);
    constexpr ptrdiff_t unrolled = 4;
    ptrdiff_t i = 0;
    for (; i + unrolled * width <= 2 * count; i += unrolled * width) {
        Floats sums[unrolled];
        for (ptrdiff_t u = 0; u < unrolled; ++u)
            sums[u] = hn::LoadU(df, y + i + u * width);
        for (ptrdiff_t j = 0; j < tap_count; ++j) {
            const Floats tap = hn::Set(df, taps[j]);
            for (ptrdiff_t u = 0; u < unrolled; ++u)
                sums[u] = hn::MulAdd(tap, hn::LoadU(df, x + i + u * width + 2 * j), sums[u]);
        }
        for (ptrdiff_t u = 0; u < unrolled; ++u)
            hn::StoreU(sums[u], df, y + i + u * width);
    }
    const hn::CappedTag<float, 2> pair;
    for (; i < 2 * count; i += static_cast<ptrdiff_t>(hn::Lanes(pair))) {
        auto sum = hn::LoadU(pair, y + i);
        for (ptrdiff_t j = 0; j < tap_count; ++j)
            sum = hn::MulAdd(hn::Set(pair, taps[j]), hn::LoadU(pair, x + i + 2 * j), sum);
        hn::StoreU(sum, pair, y + i);
    }
}

void multiply_samples(const cfloat* a, const cfloat* b, cfloat factor, cfloat* out, ptrdiff_t count)
{
    const Complexes factors = broadcast(factor);
    for (ptrdiff_t i = 0; i < count; i += width) {
        const Complexes product = multiply(load(a + i, count - i), load(b + i, count - i));
        store(multiply(product, factors), out + i, count - i);
    }
}

void add_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count; i += width) {
        const Complexes product = multiply(load(a + i, count - i), load(b + i, count - i));
        store(add(product, load(out + i, count - i)), out + i, count - i);
    }
}

void evaluate_cubic(const cfloat* coefficients, cfloat* out, int count)
{
    const Floats step = hn::Set(df, 1.0F / static_cast<float>(count));
    for (int i = 0; i < count; i += width) {
        const Floats x = hn::Mul(hn::Iota(df, static_cast<float>(i)), step);
        Complexes value = broadcast(coefficients[3]);
        for (int power = 2; power >= 0; --power)
            value = scale_add(value, x, broadcast(coefficients[power]));
        store(value, out + i, count - i);
    }
}

cfloat interpolate_sample(const cfloat* in, const float* taps, const float* slopes, float fraction,
                          int count)
{
    Complexes sum = zeros();
    for (int j = 0; j < count; j += width) {
        const Floats tap =
            hn::MulAdd(hn::Set(df, fraction), hn::LoadU(df, slopes + j), hn::LoadU(df, taps + j));
        sum = scale_add(load(in + j, width), tap, sum);
    }
    return {sum_of(sum.re), sum_of(sum.im)};
}

void box_muller(cfloat* values, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count; i += width) {
        const Complexes uniform = load(values + i, count - i);
        const Floats radius = hn::Sqrt(hn::Abs(hn::Log(df, uniform.re)));
        const Floats angle = hn::Mul(uniform.im, hn::Set(df, static_cast<float>(2 * pi)));
        store(scale({hn::Cos(df, angle), hn::Sin(df, angle)}, radius), values + i, count - i);
    }
}

Moments moments(const cfloat* values, ptrdiff_t count)
{
    // Floats sum short runs only, so that long inputs neither overflow nor lose precision.
    constexpr ptrdiff_t run = 1024;
    Moments total{};
    for (ptrdiff_t first = 0; first < count; first += run) {
        Complexes sum = zeros();
        Floats squares = hn::Zero(df);
        for (ptrdiff_t i = first; i < std::min(count, first + run); i += width) {
            const Complexes value = load(values + i, count - i);
            sum = add(sum, value);
            squares = hn::Add(squares, norm(value));
        }
        total.mean += cdouble(sum_of(sum.re), sum_of(sum.im));
        total.mean_square += sum_of(squares);
    }
    const auto divisor = static_cast<double>(std::max<ptrdiff_t>(count, 1));
    return {total.mean / divisor, total.mean_square / divisor};
}

size_t copy_usable(const cfloat* in, cfloat* out, ptrdiff_t count)
{
    const Floats limit = hn::Set(df, limits::amplitude);
    size_t replaced = 0;
    for (ptrdiff_t i = 0; i < count; i += width) {
        const Complexes value = load(in + i, count - i);
        const auto usable =
            hn::And(hn::Le(hn::Abs(value.re), limit), hn::Le(hn::Abs(value.im), limit));
        replaced += width - hn::CountTrue(df, usable);
        store({hn::IfThenElseZero(usable, value.re), hn::IfThenElseZero(usable, value.im)}, out + i,
              count - i);
    }
    return replaced;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(add_filtered);
HWY_EXPORT(multiply_samples);
HWY_EXPORT(add_products);
HWY_EXPORT(evaluate_cubic);
HWY_EXPORT(interpolate_sample);
HWY_EXPORT(box_muller);
HWY_EXPORT(moments);
HWY_EXPORT(copy_usable);

void add_filtered(const cfloat* in, const float* taps, int tap_count, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(in, taps, tap_count, out, count);
}

void multiply_samples(const cfloat* a, const cfloat* b, cfloat factor, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply_samples)(a, b, factor, out, count);
}

void add_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_products)(a, b, out, count);
}

void evaluate_cubic(const cfloat* coefficients, cfloat* out, int count)
{
    HWY_DYNAMIC_DISPATCH(evaluate_cubic)(coefficients, out, count);
}

cfloat interpolate_sample(const cfloat* in, const float* taps, const float* slopes, float fraction,
                          int count)
{
    return HWY_DYNAMIC_DISPATCH(interpolate_sample)(in, taps, slopes, fraction, count);
}

void box_muller(cfloat* values, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(box_muller)(values, count);
}

Moments moments(const cfloat* values, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(moments)(values, count);
}

size_t copy_usable(const cfloat* in, cfloat* out, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(copy_usable)(in, out, count);
}

} // namespace gr::otfs::kernel
#endif
