// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/simd/resampler_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/core/simd/resampler_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

void filter_polyphase(const PolyphaseBank& bank, const cfloat* in, Position& at,
                      const Position& step, cfloat* out, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count; ++i, at.advance(step)) {
        const auto phase = static_cast<ptrdiff_t>(at.fraction >> (64 - bank.phase_bits));
        const float* taps = bank.taps + 2 * phase * bank.tap_count;
        out[i] = 0;
        for (ptrdiff_t j = 0; j < bank.tap_count; ++j)
            out[i] += taps[2 * j] * in[at.whole + j];
    }
}

#else

constexpr int samples_in_a_vector = width / 2;
static_assert(PolyphaseBank::tap_multiple % samples_in_a_vector == 0);

/// Filters with `vectors` vectors of taps, or with any number if that is 0.
template <int vectors>
struct PolyphaseFilter {
    const float* taps;
    ptrdiff_t floats;
    int shift;
    const float* in;
    Position at;
    Position step;

    /// The next `outputs` sums side by side, each still spread over its share of the lanes.
    template <int outputs>
    HWY_INLINE Floats next()
    {
        if constexpr (outputs == 1) {
            const ptrdiff_t length = vectors > 0 ? ptrdiff_t{vectors} * width : floats;
            const float* filter = taps + static_cast<ptrdiff_t>(at.fraction >> shift) * length;
            const float* x = in + 2 * at.whole;
            Floats sum = hn::Mul(hn::Load(df, filter), hn::LoadU(df, x));
            for (ptrdiff_t j = width; j < length; j += width)
                sum = hn::MulAdd(hn::Load(df, filter + j), hn::LoadU(df, x + j), sum);
            at.advance(step);
            return sum;
        } else {
            // A complex sample moves as one double.
            const hn::Repartition<double, FloatTag> pairs;
            const auto first = hn::BitCast(pairs, next<outputs / 2>());
            const auto second = hn::BitCast(pairs, next<outputs / 2>());
            return hn::Add(hn::BitCast(df, hn::ConcatEven(pairs, second, first)),
                           hn::BitCast(df, hn::ConcatOdd(pairs, second, first)));
        }
    }
};

template <int vectors>
void filter_with(const PolyphaseBank& bank, const cfloat* in, Position& at, const Position& step,
                 cfloat* out, ptrdiff_t count)
{
    PolyphaseFilter<vectors> filter{
        bank.taps, 2 * bank.tap_count, 64 - bank.phase_bits, reinterpret_cast<const float*>(in), at,
        step};
    ptrdiff_t i = 0;
    for (; i + samples_in_a_vector <= count; i += samples_in_a_vector)
        hn::StoreU(filter.template next<samples_in_a_vector>(), df,
                   reinterpret_cast<float*>(out + i));
    at = filter.at;
    // Each of the rest fills a vector of its own, and so is summed in the same order.
    filter.step = {};
    for (; i < count; ++i, at.advance(step)) {
        cfloat copies[samples_in_a_vector];
        filter.at = at;
        hn::StoreU(filter.template next<samples_in_a_vector>(), df,
                   reinterpret_cast<float*>(copies));
        out[i] = copies[0];
    }
}

void filter_polyphase(const PolyphaseBank& bank, const cfloat* in, Position& at,
                      const Position& step, cfloat* out, ptrdiff_t count)
{
    // A radio's filters are a few vectors long, and a loop over so few costs more than they do.
    switch (bank.tap_count / samples_in_a_vector) {
    case 2:
        return filter_with<2>(bank, in, at, step, out, count);
    case 3:
        return filter_with<3>(bank, in, at, step, out, count);
    case 4:
        return filter_with<4>(bank, in, at, step, out, count);
    case 6:
        return filter_with<6>(bank, in, at, step, out, count);
    default:
        return filter_with<0>(bank, in, at, step, out, count);
    }
}

#endif

void limit_samples(cfloat* samples, float peak, ptrdiff_t count)
{
    auto* parts = reinterpret_cast<float*>(samples);
    const Floats highest = hn::Set(df, peak);
    ptrdiff_t i = 0;
    for (; i + width <= 2 * count; i += width) {
        const Floats value = hn::LoadU(df, parts + i);
        const Floats limited = hn::Min(hn::Max(value, hn::Neg(highest)), highest);
        hn::StoreU(hn::IfThenElseZero(hn::Eq(value, value), limited), df, parts + i);
    }
    for (; i < 2 * count; ++i)
        parts[i] = std::isnan(parts[i]) ? 0 : std::clamp(parts[i], -peak, peak);
}

Level measure_level(const cfloat* samples, float clipping_threshold, ptrdiff_t count)
{
    // Short enough that sums of floats lose nothing that matters.
    constexpr ptrdiff_t run = 1 << 14;
    const auto* parts = reinterpret_cast<const float*>(samples);
    const Floats threshold = hn::Set(df, clipping_threshold);
    Level level;
    for (ptrdiff_t first = 0; first < 2 * count; first += run) {
        Floats energy = hn::Zero(df);
        Floats peak = hn::Zero(df);
        Floats clipped = hn::Zero(df);
        const auto add = [&](const float* values) HWY_ATTR {
            const Floats value = hn::LoadU(df, values);
            const Floats size =
                hn::IfThenElseZero(hn::Eq(value, value), hn::Min(hn::Abs(value), hn::Set(df, 16)));
            energy = hn::Add(energy, hn::Mul(size, size));
            peak = hn::Max(peak, size);
            clipped = hn::Add(clipped, hn::IfThenElseZero(hn::Ge(size, threshold), hn::Set(df, 1)));
        };
        const ptrdiff_t end = std::min(first + run, 2 * count);
        ptrdiff_t i = first;
        for (; i + width <= end; i += width)
            add(parts + i);
        float rest[width] = {};
        std::copy(parts + i, parts + end, rest);
        add(rest);
        level.energy += sum_of(energy);
        level.peak = std::max(level.peak, max_of(peak));
        level.clipped += static_cast<uint64_t>(sum_of(clipped));
    }
    return level;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(filter_polyphase);
HWY_EXPORT(limit_samples);
HWY_EXPORT(measure_level);

void filter_polyphase(const PolyphaseBank& bank, const cfloat* in, Position& at,
                      const Position& step, cfloat* out, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(filter_polyphase)(bank, in, at, step, out, count);
}

void limit_samples(cfloat* samples, float peak, ptrdiff_t count)
{
    HWY_DYNAMIC_DISPATCH(limit_samples)(samples, peak, count);
}

Level measure_level(const cfloat* samples, float clipping_threshold, ptrdiff_t count)
{
    return HWY_DYNAMIC_DISPATCH(measure_level)(samples, clipping_threshold, count);
}

} // namespace gr::otfs::kernel
#endif
