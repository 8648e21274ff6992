// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <algorithm>
#include <array>
#include <optional>

namespace gr::otfs::kernel {

/// Only as many entries count as there are antennas.
template <class T>
using PerAntenna = std::array<T, limits::antennas>;

inline void check_antennas(int antennas)
{
    require(antennas >= 1 && antennas <= limits::antennas, "there are ", antennas,
            " antennas: use 1 to ", limits::antennas);
}

/// The shares of a signal that interference has taken, from 0 to 1.
struct Jamming {
    /// By bursts and pulses.
    double time = 0;
    /// By narrowband signals, as a mean over time.
    double band = 0;

    void add(const Jamming& more, double weight)
    {
        time += more.time * weight;
        band += more.band * weight;
    }
};

/// A time on a radio's clock, as UHD writes it. One double would not hold a date to a sample.
struct RadioTime {
    uint64_t seconds = 0;
    /// From 0 to under 1.
    double fraction = 0;

    /// Not before 0.
    RadioTime plus(double later_s) const
    {
        const double sum = fraction + later_s;
        const double whole = std::floor(sum);
        if (whole < 0 && -whole > static_cast<double>(seconds))
            return {};
        return {seconds + static_cast<uint64_t>(static_cast<int64_t>(whole)),
                std::min(sum - whole, std::nextafter(1.0, 0.0))};
    }

    double seconds_since(const RadioTime& earlier) const
    {
        return static_cast<double>(static_cast<int64_t>(seconds - earlier.seconds)) +
               (fraction - earlier.fraction);
    }
};

/// What the receiver measured of a frame or a packet.
struct Measurements {
    /// The input sample at which the burst began.
    int64_t sample = 0;
    double cfo_hz = 0;
    /// Es/N0, as a ratio. With several antennas it is the sum of theirs.
    double snr = 0;
    /// Whether the CFO may be off by whole cycles a slot, since only the pilots gave it.
    bool cfo_is_ambiguous = false;
    /// The time of `sample`, if the stream had time stamps.
    std::optional<RadioTime> rx_time = std::nullopt;
    /// How many antennas received it, and the Es/N0 at each.
    int antennas = 1;
    PerAntenna<double> antenna_snr{};

    double snr_db() const { return decibels(snr); }
    double antenna_snr_db(int antenna) const { return decibels(antenna_snr.at(antenna)); }

private:
    static double decibels(double ratio) { return 10 * std::log10(std::clamp(ratio, 1e-5, 1e10)); }
};

/// The processor time that each stage took.
struct StageSeconds {
    /// With the look for interference. What follows if there is any counts as estimation.
    double demodulate = 0;
    double estimate = 0;
    double detect = 0;
    double decode = 0;

    StageSeconds& operator+=(const StageSeconds& more)
    {
        demodulate += more.demodulate;
        estimate += more.estimate;
        detect += more.detect;
        decode += more.decode;
        return *this;
    }
};

} // namespace gr::otfs::kernel
