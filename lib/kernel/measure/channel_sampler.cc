// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/measure/channel_sampler.h"

#include "kernel/core/simd/vector_ops.h"
#include "kernel/estimation/data_correlator.h"

namespace gr::otfs::kernel {
namespace {

double sinc(double x)
{
    return x == 0 ? 1 : std::sin(pi * x) / (pi * x);
}

} // namespace

ChannelSampler::ChannelSampler(const AirFormat& format)
    : taps_(format.frame().pilot().taps), first_delay_(format.frame().pilot().first_delay),
      frame_time_(format.frame_offset() - first_delay_ + AirFormat::pulse_half_span),
      reach_(std::max(format.frame().M() / 16, 1)), before_(taps_), after_(taps_), weighted_(taps_),
      padded_(3 * static_cast<size_t>(taps_))
{
    const Frame& frame = format.frame();
    const RowRange whole = cyclic_rows(frame);
    const auto add = [&](int row, int slot) {
        places_.push_back({row, slot, frame_time_ + frame.lead() + frame.time_of(row, slot)});
    };
    const int middle = whole.first + whole.count / 2;
    add(whole.first, 0);
    for (int pilot = 0; pilot < frame.pilot_count(); ++pilot)
        add(middle, frame.slot_of_pilot(pilot));
    add(whole.end() - 1, frame.N() - 1);

    // Hann's window. A wide roll-off leaves no flat band, but hardly bends the middle.
    const double width = std::max(1 - format.rolloff(), 0.5);
    for (int lag = 1 - taps_; lag < taps_; ++lag)
        band_.push_back(static_cast<float>(sinc(width * lag) +
                                           (sinc(width * lag - 1) + sinc(width * lag + 1)) / 2));
}

void ChannelSampler::read(const ChannelMatrix& channel, int row, int slot, cfloat* gains) const
{
    for (int tap = 0; tap < taps_; ++tap) {
        const int d = first_delay_ + tap - channel.first_delay();
        gains[tap] = d >= 0 && d < channel.taps() ? channel.gains().get(row, slot, d) : cfloat();
    }
}

/// From the slope of the frequency response within the band. The taps' own spread would hold the
/// pulse's too, which depends on the sampling instant. The clocks' drift is regressed out.
double ChannelSampler::delay_spread(const cfloat* table)
{
    // Sums of the power, times the delay and the time.
    double power = 0;
    double delay = 0;
    double delay_squared = 0;
    double time = 0;
    double time_squared = 0;
    double product = 0;
    cfloat* const middle = &padded_[taps_ - 1];
    const auto weigh = [&] {
        std::fill(weighted_.begin(), weighted_.end(), cfloat());
        add_filtered(padded_.data(), band_.data(), 2 * taps_ - 1, weighted_.data(), taps_);
    };
    for (int row = 0; row < rows(); ++row) {
        const cfloat* const gains = table + ptrdiff_t{row} * taps_;
        std::copy_n(gains, taps_, middle);
        weigh();
        const double row_power = correlation(weighted_.data(), gains, taps_).real();
        for (int tap = 0; tap < taps_; ++tap)
            middle[tap] *= static_cast<float>(2 * tap - taps_) / 2;
        const double row_delay = correlation(weighted_.data(), middle, taps_).real();
        weigh();
        delay_squared += correlation(weighted_.data(), middle, taps_).real();
        const double now = time_of(row);
        power += row_power;
        delay += row_delay;
        time += row_power * now;
        time_squared += row_power * now * now;
        product += row_delay * now;
    }
    const double covariance = product - delay * time / power;
    const double drift = covariance * covariance / (time_squared - time * time / power);
    const double variance = (delay_squared - delay * delay / power - drift) / power;
    return variance > 0 ? std::sqrt(variance) : 0;
}

ChannelSampler::Spreads ChannelSampler::sample(const ChannelMatrix& channel, cfloat* table)
{
    for (int row = 0; row < rows(); ++row)
        read(channel, places_[row].row, places_[row].slot, table + ptrdiff_t{row} * taps_);

    // Over a short lag T, the correlation coefficient is 1 - 2 * (pi * spread * T)^2.
    cdouble rotation;
    double power = 0;
    for (auto place = places_.begin() + 1; place != places_.end() - 1; ++place) {
        read(channel, std::max(place->row - reach_, 0), place->slot, before_.data());
        read(channel, std::min(place->row + reach_, channel.frame().M() - 1), place->slot,
             after_.data());
        for (int tap = 0; tap < taps_; ++tap) {
            rotation += cdouble(after_[tap]) * std::conj(cdouble(before_[tap]));
            power += (std::norm(cdouble(after_[tap])) + std::norm(cdouble(before_[tap]))) / 2;
        }
    }
    const double loss = power > 0 ? std::max(1 - std::abs(rotation) / power, 0.0) : 0;
    const double lag = 2.0 * reach_;
    return {delay_spread(table), std::sqrt(loss / 2) / (pi * lag),
            std::arg(rotation) / (2 * pi * lag)};
}

} // namespace gr::otfs::kernel
