// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/whitener.h"

#include "kernel/core/simd/vector_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sync/whitener.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr int order = Whitener::order;

/// Complex values with their real and imaginary parts apart.
struct Split {
    float* re;
    float* im;

    HWY_INLINE Complexes get(ptrdiff_t i) const
    {
        return {hn::LoadU(df, re + i), hn::LoadU(df, im + i)};
    }
    HWY_INLINE void set(ptrdiff_t i, const Complexes& value) const
    {
        hn::StoreU(value.re, df, re + i);
        hn::StoreU(value.im, df, im + i);
    }
};

/// The lags lie in the lanes. `count` is a multiple of a run.
float sum_squared_correlations(const cfloat* symbols, int count)
{
    float re[order + Level::symbols];
    float im[order + Level::symbols];
    const Split piece{re, im};
    ProductSum sums[order / width];
    Floats energy = hn::Zero(df);
    for (int first = 0; first < count; first += Level::symbols) {
        for (int i = 0; i < order + Level::symbols; i += width) {
            const Complexes value = load(symbols + first - order + i, width);
            piece.set(i, value);
            if (i >= order)
                energy = hn::Add(energy, norm(value));
        }
        for (int i = 0; i < Level::symbols; ++i)
            for (int lag = 0; lag < order; lag += width)
                sums[lag / width].add(piece.get(i + lag), broadcast(symbols[first + i]));
    }
    const Floats unit = hn::Set(df, 1 / std::max(sum_of(energy), 1e-30F));
    Floats total = hn::Zero(df);
    for (const ProductSum& sum : sums)
        total = hn::Add(total, norm(scale(sum.conjugated(), unit)));
    return sum_of(total);
}

/// Burg's recursion. `room` has four rows of 2 * order + count values. Returns how many of the
/// reflection coefficients it has found.
int find_reflections(const cfloat* symbols, const float* weights, ptrdiff_t count, float* room,
                     cfloat* reflections)
{
    constexpr ptrdiff_t lead = 2 * ptrdiff_t{order};
    const ptrdiff_t pitch = lead + count;
    const Split forward{room + lead, room + pitch + lead};
    const Split backward{room + 2 * pitch + lead, room + 3 * pitch + lead};
    for (ptrdiff_t i = -lead; i < count; i += width) {
        const Complexes value = i < -order ? zeros() : load(symbols + i, width);
        forward.set(i, value);
        backward.set(i, value);
    }
    float left = 1;
    // The backward errors stay in place, so each stage pairs them one place further on.
    for (int stage = 1; stage <= order; ++stage) {
        ProductSum products;
        Floats energy = hn::Zero(df);
        for (ptrdiff_t i = 0; i < count; i += width) {
            const Floats weight = hn::Set(df, weights[i / Level::symbols]);
            const Complexes f = forward.get(i);
            const Complexes b = backward.get(i - stage);
            products.add(scale(b, weight), f);
            energy = hn::MulAdd(hn::Add(norm(f), norm(b)), weight, energy);
        }
        const Complexes sum = products.conjugated();
        const cfloat k = cfloat(sum_of(sum.re), sum_of(sum.im)) * (-2 / sum_of(energy));
        if (!(std::norm(k) < 1.01F))
            return stage - 1;
        reflections[stage - 1] = k;
        left *= 1 - std::norm(k);
        // Further stages would fit rounding errors.
        if (left < 1e-6F)
            return stage;
        for (ptrdiff_t i = -order; i < count; i += width) {
            const Complexes f = forward.get(i);
            const Complexes b = backward.get(i - stage);
            forward.set(i, add(f, multiply(b, broadcast(k))));
            backward.set(i - stage, add(b, multiply(f, broadcast(std::conj(k)))));
        }
    }
    return order;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

namespace {

/// exp(2j*pi*i*k/points), by i and k.
template <size_t points>
const std::array<std::array<cfloat, points>, points>& phasor_table()
{
    static const auto table = [] {
        std::array<std::array<cfloat, points>, points> phasors{};
        for (size_t i = 0; i < points; ++i)
            for (size_t k = 0; k < points; ++k)
                phasors[i][k] = cfloat(phasor(static_cast<double>(i * k) / points));
        return phasors;
    }();
    return table;
}

[[maybe_unused]] const auto& made_at_load = phasor_table<Whitener::points>();

} // namespace

HWY_EXPORT(sum_squared_correlations);
HWY_EXPORT(find_reflections);

float Whitener::colour(const cfloat* symbols, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_squared_correlations)(symbols, count) -
           static_cast<float>(order) / static_cast<float>(count);
}

float Whitener::fit(const cfloat* symbols, Level* levels, int runs, cfloat* out)
{
    const int count = runs * Level::symbols;
    weights_.resize(runs);
    powers_.resize(runs);
    // A run's errors reach back into the one before.
    auto before = static_cast<float>(moments(symbols - order, order).mean_square);
    for (int run = 0; run < runs; ++run) {
        powers_[run] = levels[run].power + std::norm(levels[run].mean);
        weights_[run] = levels[run].power > 0 ? 1 / (powers_[run] + before / 2) : 0;
        before = powers_[run];
    }
    constexpr int most_rounds = 3;
    for (int round = 1;; ++round) {
        solve(symbols, runs);
        apply(symbols, out, count);
        measure_levels(out, runs, levels);
        if (round == most_rounds || are_even(levels, runs))
            break;
        // Once more if the runs' true weights differ much from those that they had.
        float least = std::numeric_limits<float>::infinity();
        float most = 0;
        for (int run = 0; run < runs; ++run) {
            if (weights_[run] == 0 || levels[run].power == 0)
                continue;
            const float weight = 1 / std::max(levels[run].power, 1e-6F * powers_[run]);
            least = std::min(least, weight / weights_[run]);
            most = std::max(most, weight / weights_[run]);
            weights_[run] = weight;
        }
        if (!(most > 2 * Level::jump * least))
            break;
    }
    // The geometric mean. Each coefficient explains one symbol's worth of any noise.
    double product = 1;
    for (int run = 0; run < runs; ++run)
        if (weights_[run] > 0)
            product *= std::pow(powers_[run] / std::max(levels[run].power, 1e-6F * powers_[run]),
                                1.0F / static_cast<float>(runs));
    return static_cast<float>(product * (count - order) / count);
}

void Whitener::solve(const cfloat* symbols, int runs)
{
    const int count = runs * Level::symbols;
    errors_.resize(4 * static_cast<size_t>(2 * order + count));
    std::array<cfloat, order> reflections{};
    const int stages = HWY_DYNAMIC_DISPATCH(find_reflections)(symbols, weights_.data(), count,
                                                              errors_.data(), reflections.data());

    // Levinson's step-up recursion.
    std::array<cfloat, order + 1> polynomial{1};
    for (int stage = 1; stage <= stages; ++stage) {
        const cfloat k = reflections[stage - 1];
        const std::array<cfloat, order + 1> lower = polynomial;
        for (int i = 1; i <= stage; ++i)
            polynomial[i] += k * std::conj(lower[stage - i]);
    }
    std::reverse_copy(polynomial.begin(), polynomial.end(), taps_.begin());
}

void Whitener::apply(const cfloat* symbols, cfloat* out, int count) const
{
    filter_samples(symbols - order, taps_.data(), order + 1, out, count);
}

/// It is `order` symbols early, since the present symbol meets the last tap.
Whitener::Response Whitener::response() const
{
    Response result{};
    for (int i = 0; i <= order; ++i)
        add_scaled(phasor_table<points>()[i].data(), taps_[i], result.values.data(), points);
    find_powers(result.values.data(), result.gains.data(), points);
    std::array<float, points> sorted = result.gains;
    std::nth_element(sorted.begin(), sorted.begin() + points / 2, sorted.end());
    result.median_gain = sorted[points / 2];
    return result;
}

void Whitener::remove_phase(cfloat* symbols, int count)
{
    // conj(A) / max(|A|^2, median) for the filter A. Most of it looks ahead.
    constexpr int behind = order / 2;
    constexpr int length = 2 * order + 1;
    Response inverse = response();
    for (int k = 0; k < points; ++k)
        inverse.values[k] = std::conj(inverse.values[k]) /
                            (points * std::max(inverse.gains[k], inverse.median_gain));
    std::array<cfloat, length> taps{};
    for (int i = 0; i < length; ++i)
        taps[i] = correlation(inverse.values.data(),
                              phasor_table<points>()[(i - behind - order + points) % points].data(),
                              points);
    padded_.assign(count + length - 1, cfloat());
    std::copy_n(symbols, count, &padded_[behind]);
    filter_samples(padded_.data(), taps.data(), length, symbols, count);
}

void Whitener::extrapolate(cfloat* symbols, int count) const
{
    std::array<cfloat, order> predictor{};
    for (int i = 0; i < order; ++i)
        predictor[i] = -std::conj(taps_[i]);
    for (int i = 0; i < count; ++i)
        symbols[i] = correlation(symbols + i - order, predictor.data(), order);
}

float Whitener::notched_share() const
{
    const Response filter = response();
    // The median lies within a signal that takes most of the band. Then a fifth is far above it.
    std::array<float, points> sorted = filter.gains;
    constexpr int upper = points - points / 5;
    std::nth_element(sorted.begin(), sorted.begin() + upper, sorted.end());
    const float least = std::max(0.1F * filter.median_gain, 0.04F * sorted[upper]);
    const auto is_notched = [least](float gain) { return gain < least; };
    return static_cast<float>(std::count_if(filter.gains.begin(), filter.gains.end(), is_notched)) /
           points;
}

} // namespace gr::otfs::kernel
#endif
