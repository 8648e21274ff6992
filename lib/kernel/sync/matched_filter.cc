// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/matched_filter.h"

#include <gnuradio/otfs/kernel/oscillator.h>

#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr int span = 2 * LinkFormat::pulse_half_span;

} // namespace

MatchedFilter::MatchedFilter(const LinkFormat& link) : phases_(link.samples_per_symbol())
{
    const std::vector<float> pulse = link.pulse();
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
    branch_.resize(count + span);
    std::fill_n(symbols, count, cfloat());
    for (ptrdiff_t phase = 0; phase < sps; ++phase) {
        const int taps = static_cast<int>(phases_[phase].size());
        const ptrdiff_t length = count + taps - 1;
        cfloat* const branch = branch_.data();
        for (ptrdiff_t i = 0; i < length; ++i)
            branch[i] = samples[i * sps + phase] - dc;
        if (frequency != 0) {
            const double head_start = static_cast<double>(phase) / static_cast<double>(sps);
            Oscillator(-frequency, phasor(-frequency * head_start)).mix(branch, length);
        }
        add_filtered(branch, phases_[phase].data(), taps, symbols, count);
    }
}

} // namespace gr::otfs::kernel
