// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/stretched_filter.h"

#include "kernel/core/oscillator.h"
#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

std::optional<StretchedFilter> StretchedFilter::make(const AirFormat& format,
                                                     const ReceiverSettings& settings)
{
    if (settings.carrier_hz == 0)
        return std::nullopt;
    return StretchedFilter(format, settings.carrier_hz);
}

StretchedFilter::StretchedFilter(const AirFormat& format, double carrier_hz)
    : sps_(format.samples_per_symbol()), carrier_(carrier_hz / format.symbol_rate_hz())
{
    for (int phase = 0; phase < phases; ++phase) {
        const std::vector<float> pulse = format.delayed_pulse((phase + 0.5) / phases);
        pulses_.emplace_back(pulse.begin(), pulse.end());
    }
}

double StretchedFilter::slowing(double cfo) const
{
    const double stretch = std::isfinite(cfo) ? cfo / carrier_ : 0;
    return 1 / (1 + std::clamp(stretch, -most_stretch, most_stretch));
}

int64_t StretchedFilter::samples_for(int64_t count, double cfo) const
{
    const double last = static_cast<double>((count - 1) * sps_) * slowing(cfo);
    return static_cast<int64_t>(last) + 2 + static_cast<int64_t>(pulses_[0].size());
}

void StretchedFilter::filter(const cfloat* samples, double fraction, double cfo, cfloat dc,
                             double frequency, cfloat* symbols, int count)
{
    mixed_.assign(samples, samples + samples_for(count, cfo));
    for (cfloat& sample : mixed_)
        sample -= dc;
    Oscillator(-frequency / sps_).mix(mixed_.data(), static_cast<ptrdiff_t>(mixed_.size()));
    const double step = sps_ * slowing(cfo);
    for (int i = 0; i < count; ++i) {
        const auto place = static_cast<int64_t>((fraction + i * step) * phases);
        const std::vector<cfloat>& pulse = pulses_[place % phases];
        symbols[i] = correlation(&mixed_[place / phases], pulse.data(),
                                 static_cast<ptrdiff_t>(pulse.size()));
    }
}

} // namespace gr::otfs::kernel
