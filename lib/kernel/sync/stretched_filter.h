// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>
#include <gnuradio/otfs/kernel/receiver/receiver_settings.h>

#include <optional>

namespace gr::otfs::kernel {

/// MatchedFilter for a link with a carrier, such as one in sound.
///
/// There motion and a clock's error both make time run faster by some share, which shifts the
/// carrier by that share of it. So the CFO gives the stretch, and the filter's outputs follow it.
/// Frequencies are in cycles a symbol.
class StretchedFilter
{
public:
    /// 6.9 m/s in air.
    static constexpr double most_stretch = 0.02;

    /// Empty for a link without a carrier.
    static std::optional<StretchedFilter> make(const AirFormat& format,
                                               const ReceiverSettings& settings);
    StretchedFilter(const AirFormat& format, double carrier_hz);

    /// The time that the signal takes at this CFO, over the time in which it was sent.
    double slowing(double cfo) const;
    int64_t samples_for(int64_t count, double cfo) const;

    /// As MatchedFilter::filter(), from `fraction` of a sample later and with the stretch of `cfo`.
    void filter(const cfloat* samples, double fraction, double cfo, cfloat dc, double frequency,
                cfloat* symbols, int count);

private:
    static constexpr int phases = 64;

    int sps_;
    double carrier_;
    /// The pulse, with a delay of each phase.
    std::vector<std::vector<cfloat>> pulses_;
    std::vector<cfloat> mixed_;
};

} // namespace gr::otfs::kernel
