// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/simd/vector_ops.h"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/core/simd/vector_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

// The taps are real, so both parts of a sample are filtered alike, as one stream of floats. Taps
// that are `period` apart need the same vectors of input, one place further on. Every output takes
// its taps in that order, so that it rounds alike in all the loops below.
constexpr ptrdiff_t period = std::max(width / 2, 1);

/// Filters a run of whole vectors, and loads each vector of input only once for a period.
template <ptrdiff_t vectors>
HWY_INLINE void filter_run(const float* x, const float* taps, ptrdiff_t tap_count, float* y)
{
    Floats sums[vectors];
    for (ptrdiff_t v = 0; v < vectors; ++v)
        sums[v] = hn::LoadU(df, y + v * width);
    for (ptrdiff_t first = 0; first < std::min(period, tap_count); ++first) {
        Floats window[vectors];
        for (ptrdiff_t v = 1; v < vectors; ++v)
            window[v] = hn::LoadU(df, x + (v - 1) * width + 2 * first);
        for (ptrdiff_t j = first; j < tap_count; j += period) {
            const Floats tap = hn::Set(df, taps[j]);
            for (ptrdiff_t v = 0; v < vectors; ++v) {
                window[v] = v + 1 < vectors ? window[v + 1] : hn::LoadU(df, x + v * width + 2 * j);
                sums[v] = hn::MulAdd(tap, window[v], sums[v]);
            }
        }
    }
    for (ptrdiff_t v = 0; v < vectors; ++v)
        hn::StoreU(sums[v], df, y + v * width);
}

/// Filters `count` floats in runs, of which the last overlaps the one before it.
template <ptrdiff_t vectors>
void filter_runs(const float* x, const float* taps, ptrdiff_t tap_count, float* y, ptrdiff_t count)
{
    constexpr ptrdiff_t run = vectors * width;
    float last[run];
    std::copy_n(y + count - run, run, last);
    for (ptrdiff_t i = 0; i + run < count; i += run)
        filter_run<vectors>(x + i, taps, tap_count, y + i);
    filter_run<vectors>(x + count - run, taps, tap_count, last);
    std::copy_n(last, run, y + count - run);
}

void add_filtered(const cfloat* in, const float* taps, int tap_count, cfloat* out, ptrdiff_t count)
{
    const auto* x = reinterpret_cast<const float*>(in);
    auto* y = reinterpret_cast<float*>(out);
    // A sum and a window of input for each vector must fit the registers.
    constexpr ptrdiff_t most_vectors = width == 16 ? 12 : 7;
    constexpr ptrdiff_t few_vectors = width == 1 ? 1 : 4;
    if (width > 1 && 2 * count >= most_vectors * width)
        return filter_runs<most_vectors>(x, taps, tap_count, y, 2 * count);
    if (2 * count >= few_vectors * width)
        return filter_runs<few_vectors>(x, taps, tap_count, y, 2 * count);
    const hn::CappedTag<float, 2> pair;
    for (ptrdiff_t i = 0; i < 2 * count; i += static_cast<ptrdiff_t>(hn::Lanes(pair))) {
        auto sum = hn::LoadU(pair, y + i);
        for (ptrdiff_t first = 0; first < period; ++first)
            for (ptrdiff_t j = first; j < tap_count; j += period)
                sum = hn::MulAdd(hn::Set(pair, taps[j]), hn::LoadU(pair, x + i + 2 * j), sum);
        hn::StoreU(sum, pair, y + i);
    }
}

void multiply_samples(const cfloat* a, const cfloat* b, cfloat factor, cfloat* out, ptrdiff_t count)
{
    const Complexes factors = broadcast(factor);
    for_each_vector(count, [&](ptrdiff_t i, auto lanes) HWY_ATTR {
        lanes.store(multiply(multiply(lanes.load(a + i), lanes.load(b + i)), factors), out + i);
    });
}

void rotate_samples(cfloat* samples, double cycles, double frequency, ptrdiff_t count)
{
    // A run's phasors are a table times that of its start, which alone needs double precision.
    constexpr ptrdiff_t run = 32;
    const cdouble step = phasor(frequency);
    cdouble run_step = 1;
    cfloat table[run];
    for (cfloat& value : table) {
        value = cfloat(run_step);
        run_step *= step;
    }
    Complexes within[run / width];
    for (ptrdiff_t v = 0; v < run / width; ++v)
        within[v] = load_unordered(table + v * width);
    cdouble rotation = phasor(cycles);
    for (; count >= run; count -= run, samples += run, rotation *= run_step) {
        const Complexes start = broadcast(cfloat(rotation));
        for (ptrdiff_t v = 0; v < run / width; ++v)
            store_unordered(
                multiply(load_unordered(samples + v * width), multiply(within[v], start)),
                samples + v * width);
    }
    multiply_samples(samples, table, cfloat(rotation), samples, count);
}

void filter_samples(const cfloat* in, const cfloat* taps, int tap_count, cfloat* out,
                    ptrdiff_t count)
{
    // Pairs of floats stay as they are, and the taps' two parts filter them as if they were real.
    constexpr ptrdiff_t vectors = 4;
    constexpr ptrdiff_t run = vectors * width / 2;
    const auto filter = [&](const cfloat* from, cfloat* to) HWY_ATTR {
        Complexes sums[vectors];
        for (Complexes& sum : sums)
            sum = zeros();
        for (ptrdiff_t j = 0; j < tap_count; ++j) {
            const Complexes tap = broadcast(taps[j]);
            const auto* x = reinterpret_cast<const float*>(from + j);
            for (ptrdiff_t v = 0; v < vectors; ++v)
                sums[v] = scale_add(tap, hn::LoadU(df, x + v * width), sums[v]);
        }
        cfloat by_real[run];
        cfloat by_imaginary[run];
        for (ptrdiff_t v = 0; v < vectors; ++v) {
            hn::StoreU(sums[v].re, df, reinterpret_cast<float*>(by_real) + v * width);
            hn::StoreU(sums[v].im, df, reinterpret_cast<float*>(by_imaginary) + v * width);
        }
        for (ptrdiff_t i = 0; i < run; i += width) {
            const Complexes a = load(by_real + i, width);
            const Complexes b = load(by_imaginary + i, width);
            store({hn::Sub(a.re, b.im), hn::Add(a.im, b.re)}, to + i, width);
        }
    };
    if (count < run) {
        std::vector<cfloat> padded(in, in + count + tap_count - 1);
        padded.resize(run + tap_count - 1);
        cfloat whole[run];
        filter(padded.data(), whole);
        std::copy_n(whole, count, out);
        return;
    }
    // The last run overlaps the one before it.
    for (ptrdiff_t i = 0; i < count; i += run)
        filter(in + std::min(i, count - run), out + std::min(i, count - run));
}

void multiply_by_conjugates(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    for_each_vector(count, [&](ptrdiff_t i, auto lanes) HWY_ATTR {
        const Complexes other = lanes.load(b + i);
        lanes.store(multiply(lanes.load(a + i), {other.re, hn::Neg(other.im)}), out + i);
    });
}

void scale_samples(const cfloat* in, float factor, cfloat* out, ptrdiff_t count)
{
    const auto* x = reinterpret_cast<const float*>(in);
    auto* y = reinterpret_cast<float*>(out);
    ptrdiff_t i = 0;
    for (; i + width <= 2 * count; i += width)
        hn::StoreU(hn::Mul(hn::LoadU(df, x + i), hn::Set(df, factor)), df, y + i);
    for (; i < 2 * count; ++i)
        y[i] = x[i] * factor;
}

void apply_gains(const cfloat* in, const float* gains, cfloat* out, ptrdiff_t count)
{
    ptrdiff_t i = 0;
    for (; i + width <= count; i += width)
        store(scale(load(in + i, width), hn::LoadU(df, gains + i)), out + i, width);
    for (; i < count; ++i)
        out[i] = in[i] * gains[i];
}

void find_powers(const cfloat* in, float* out, ptrdiff_t count)
{
    ptrdiff_t i = 0;
    for (; i + width <= count; i += width)
        hn::StoreU(norm(load(in + i, width)), df, out + i);
    if (i < count) {
        float last[width];
        hn::StoreU(norm(load(in + i, count - i)), df, last);
        std::copy_n(last, count - i, out + i);
    }
}

cfloat correlation(const cfloat* a, const cfloat* b, ptrdiff_t count)
{
    ProductSum products;
    for_each_vector(count, [&](ptrdiff_t i, auto lanes)
                               HWY_ATTR { products.add(lanes.load(b + i), lanes.load(a + i)); });
    const Complexes sum = products.conjugated();
    return {sum_of(sum.re), sum_of(sum.im)};
}

void add_scaled(const cfloat* in, cfloat factor, cfloat* out, ptrdiff_t count)
{
    const Complexes factors = broadcast(factor);
    for_each_vector(count, [&](ptrdiff_t i, auto lanes) HWY_ATTR {
        lanes.store(add(multiply(lanes.load(in + i), factors), lanes.load(out + i)), out + i);
    });
}

void add_conjugate_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    for_each_vector(count, [&](ptrdiff_t i, auto lanes) HWY_ATTR {
        const Complexes other = lanes.load(b + i);
        const Complexes product = multiply(lanes.load(a + i), {other.re, hn::Neg(other.im)});
        lanes.store(add(product, lanes.load(out + i)), out + i);
    });
}

void add_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    for_each_vector(count, [&](ptrdiff_t i, auto lanes) HWY_ATTR {
        const Complexes product = multiply(lanes.load(a + i), lanes.load(b + i));
        lanes.store(add(product, lanes.load(out + i)), out + i);
    });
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

Moments moments(const cfloat* values, ptrdiff_t count)
{
    // Floats sum short runs only, so that long inputs neither overflow nor lose precision.
    constexpr ptrdiff_t run = 1024;
    Moments total{};
    for (ptrdiff_t first = 0; first < count; first += run) {
        Complexes sum = zeros();
        Floats squares = hn::Zero(df);
        for_each_vector(std::min(run, count - first), [&](ptrdiff_t i, auto lanes) HWY_ATTR {
            const Complexes value = lanes.load(values + first + i);
            sum = add(sum, value);
            squares = hn::Add(squares, norm(value));
        });
        total.mean += cdouble(sum_of(sum.re), sum_of(sum.im));
        total.mean_square += sum_of(squares);
    }
    const auto divisor = static_cast<double>(std::max<ptrdiff_t>(count, 1));
    return {total.mean / divisor, total.mean_square / divisor};
}

/// As integers, the sizes of floats keep their order, and NaN lies above them all.
class LargestPart
{
public:
    HWY_INLINE LargestPart() : bits_(hn::Zero(Tag())) {}

    HWY_INLINE Floats read(const cfloat* values, ptrdiff_t part)
    {
        const Floats parts = hn::LoadU(df, reinterpret_cast<const float*>(values) + part);
        bits_ = hn::Max(bits_, hn::BitCast(Tag(), hn::Abs(parts)));
        return parts;
    }

    HWY_INLINE bool is_usable() const
    {
        return hn::AllFalse(Tag(),
                            hn::Gt(bits_, hn::BitCast(Tag(), hn::Set(df, limits::amplitude))));
    }

private:
    using Tag = hn::RebindToSigned<FloatTag>;
    hn::Vec<Tag> bits_;
};

bool are_usable(const cfloat* values, ptrdiff_t count)
{
    LargestPart largest;
    const ptrdiff_t whole = count / width * width;
    HWY_UNROLL(4)
    for (ptrdiff_t part = 0; part < 2 * whole; part += width)
        largest.read(values, part);
    return largest.is_usable() && std::all_of(values + whole, values + count, is_usable);
}

size_t copy_usable(const cfloat* in, cfloat* out, ptrdiff_t count)
{
    const Floats limit = hn::Set(df, limits::amplitude);
    size_t replaced = 0;
    // Nearly always, all values are good, and the whole vectors need no second look.
    LargestPart largest;
    const ptrdiff_t whole = count / width * width;
    HWY_UNROLL(4)
    for (ptrdiff_t part = 0; part < 2 * whole; part += width)
        hn::StoreU(largest.read(in, part), df, reinterpret_cast<float*>(out) + part);
    for (ptrdiff_t i = largest.is_usable() ? whole : 0; i < count; i += width) {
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
HWY_EXPORT(rotate_samples);
HWY_EXPORT(filter_samples);
HWY_EXPORT(multiply_by_conjugates);
HWY_EXPORT(scale_samples);
HWY_EXPORT(apply_gains);
HWY_EXPORT(find_powers);
HWY_EXPORT(correlation);
HWY_EXPORT(add_scaled);
HWY_EXPORT(add_products);
HWY_EXPORT(add_conjugate_products);
HWY_EXPORT(evaluate_cubic);
HWY_EXPORT(moments);
HWY_EXPORT(are_usable);
HWY_EXPORT(copy_usable);

void add_filtered(const cfloat* in, const float* taps, int tap_count, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(in, taps, tap_count, out, count);
}

void multiply_samples(const cfloat* a, const cfloat* b, cfloat factor, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply_samples)(a, b, factor, out, count);
}

void rotate_samples(cfloat* samples, double cycles, double frequency, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(rotate_samples)(samples, cycles, frequency, count);
}

void filter_samples(const cfloat* in, const cfloat* taps, int tap_count, cfloat* out,
                    ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(filter_samples)(in, taps, tap_count, out, count);
}

void multiply_by_conjugates(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply_by_conjugates)(a, b, out, count);
}

void scale_samples(const cfloat* in, float factor, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(scale_samples)(in, factor, out, count);
}

void apply_gains(const cfloat* in, const float* gains, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(apply_gains)(in, gains, out, count);
}

void find_powers(const cfloat* in, float* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(find_powers)(in, out, count);
}

cfloat correlation(const cfloat* a, const cfloat* b, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(correlation)(a, b, count);
}

void add_scaled(const cfloat* in, cfloat factor, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(in, factor, out, count);
}

void add_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_products)(a, b, out, count);
}

void add_conjugate_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(add_conjugate_products)(a, b, out, count);
}

void evaluate_cubic(const cfloat* coefficients, cfloat* out, int count)
{
    HWY_DYNAMIC_DISPATCH(evaluate_cubic)(coefficients, out, count);
}

Moments moments(const cfloat* values, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(moments)(values, count);
}

bool are_usable(const cfloat* values, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(are_usable)(values, count);
}

size_t copy_usable(const cfloat* in, cfloat* out, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(copy_usable)(in, out, count);
}

} // namespace gr::otfs::kernel
#endif
