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

/// Loads in[0], in[stride] and so on: `count` values, or a whole vector if there are more.
HWY_INLINE Complexes load_strided(const cfloat* in, ptrdiff_t stride, ptrdiff_t count)
{
    if (stride == 2 && count > width) {
        Complexes even;
        Complexes odd;
        hn::LoadInterleaved4(df, reinterpret_cast<const float*>(in), even.re, even.im, odd.re,
                             odd.im);
        return even;
    }
    cfloat gathered[width] = {};
    for (ptrdiff_t i = 0; i < std::min<ptrdiff_t>(count, width); ++i)
        gathered[i] = in[i * stride];
    return load(gathered, width);
}

/// out[i] = (in[i * stride] - dc) * exp(2j*pi*frequency*(i + start))
void take_branch(const cfloat* in, ptrdiff_t stride, cfloat dc, double frequency, double start,
                 cfloat* out, ptrdiff_t count)
{
    const Complexes offset = broadcast(dc);
    if (frequency == 0) {
        for (ptrdiff_t i = 0; i < count; i += width)
            store(subtract(load_strided(in + i * stride, stride, count - i), offset), out + i,
                  count - i);
        return;
    }
    const cdouble step = phasor(frequency);
    cdouble vector_step = 1;
    cfloat lane_phasors[width];
    for (cfloat& rotation : lane_phasors) {
        rotation = cfloat(vector_step);
        vector_step *= step;
    }
    const Complexes phasors = load(lane_phasors, width);
    cdouble rotation = phasor(frequency * start);
    for (ptrdiff_t i = 0; i < count; i += width, rotation *= vector_step) {
        const Complexes value = subtract(load_strided(in + i * stride, stride, count - i), offset);
        store(multiply(value, multiply(phasors, broadcast(cfloat(rotation)))), out + i, count - i);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

constexpr int span = 2 * AirFormat::pulse_half_span;
/// So many symbols, with their samples, stay in the first cache between the passes.
constexpr ptrdiff_t tile = 768;

} // namespace

HWY_EXPORT(take_branch);

MatchedFilter::MatchedFilter(const AirFormat& format)
    : phases_(format.samples_per_symbol()), branch_(tile + span)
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
        std::fill_n(reinterpret_cast<float*>(symbols + first), 2 * length, 0.0F);
        for (ptrdiff_t phase = 0; phase < sps; ++phase) {
            const int taps = static_cast<int>(phases_[phase].size());
            const ptrdiff_t sample = first * sps + phase;
            const double start = static_cast<double>(sample) / static_cast<double>(sps);
            HWY_DYNAMIC_DISPATCH(take_branch)
            (samples + sample, sps, dc, -frequency, start, branch_.data(), length + taps - 1);
            add_filtered(branch_.data(), phases_[phase].data(), taps, symbols + first, length);
        }
    }
}

} // namespace gr::otfs::kernel
#endif
