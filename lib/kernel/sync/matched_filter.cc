// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/matched_filter.h"

#include "kernel/core/simd/vector_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sync/matched_filter.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// branches[p * pitch + i] = in[i * phases + p] - dc, for each of `count` samples.
void split_phases(const cfloat* in, ptrdiff_t count, ptrdiff_t phases, cfloat dc, cfloat* branches,
                  ptrdiff_t pitch)
{
    ptrdiff_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    // A sample moves as one 64-bit lane.
    const hn::Repartition<uint64_t, FloatTag> samples;
    const Floats offset = hn::OddEven(hn::Set(df, dc.imag()), hn::Set(df, dc.real()));
    const auto read = [&](ptrdiff_t first) HWY_ATTR {
        const Floats parts = hn::LoadU(df, reinterpret_cast<const float*>(in + first));
        return hn::BitCast(samples, hn::Sub(parts, offset));
    };
    const auto write = [](auto values, cfloat* to) HWY_ATTR {
        hn::StoreU(hn::BitCast(df, values), df, reinterpret_cast<float*>(to));
    };
    for (; phases == 2 && 2 * i + width <= count; i += width / 2) {
        const auto low = read(2 * i);
        const auto high = read(2 * i + width / 2);
        write(hn::ConcatEven(samples, high, low), branches + i);
        write(hn::ConcatOdd(samples, high, low), branches + pitch + i);
    }
#endif
    for (ptrdiff_t phase = 0; phase < phases; ++phase)
        for (ptrdiff_t at = i; at * phases + phase < count; ++at)
            branches[phase * pitch + at] = in[at * phases + phase] - dc;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

constexpr int span = 2 * AirFormat::pulse_half_span;
/// So many symbols, with their samples, stay in the first cache between the passes.
constexpr ptrdiff_t tile = 672;
constexpr ptrdiff_t pitch = tile + span + 4;

} // namespace

HWY_EXPORT(split_phases);

MatchedFilter::MatchedFilter(const AirFormat& format)
    : phases_(format.samples_per_symbol()), branches_(phases_.size() * pitch)
{
    const std::vector<float> pulse = format.pulse();
    for (size_t i = 0; i < pulse.size(); ++i)
        phases_[i % phases_.size()].push_back(pulse[i]);
}

int64_t MatchedFilter::samples_for(int64_t count) const
{
    return (count + span - 1) * static_cast<int64_t>(phases_.size()) + 1;
}

void MatchedFilter::filter(const cfloat* samples, cfloat dc, double frequency, cfloat* symbols,
                           int count)
{
    const auto sps = static_cast<ptrdiff_t>(phases_.size());
    for (ptrdiff_t first = 0; first < count; first += tile) {
        const ptrdiff_t length = std::min(tile, count - first);
        HWY_DYNAMIC_DISPATCH(split_phases)
        (samples + first * sps, samples_for(length), sps, dc, branches_.data(), pitch);
        std::fill_n(reinterpret_cast<float*>(symbols + first), 2 * length, 0.0F);
        for (ptrdiff_t phase = 0; phase < sps; ++phase) {
            const int taps = static_cast<int>(phases_[phase].size());
            cfloat* const branch = &branches_[phase * pitch];
            const double start =
                static_cast<double>(first * sps + phase) / static_cast<double>(sps);
            if (frequency != 0)
                rotate_samples(branch, -frequency * start, -frequency, length + taps - 1);
            add_filtered(branch, phases_[phase].data(), taps, symbols + first, length);
        }
    }
}

} // namespace gr::otfs::kernel
#endif
