// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/antenna_acquisition.h"
#include "kernel/sync/preamble_search.h"

namespace gr::otfs::kernel {

/// Where and how to read a frame. The samples are those of the antenna that shows it best.
struct Lock : AntennaLock {
    struct Antenna {
        /// From `window_sample` to this antenna's own.
        int64_t delay = 0;
        /// How much its pilots count beside the others'.
        double weight = 1;
        bool is_whitened = false;
    };

    PerAntenna<Antenna> antennas{};
};

/// The second stage of synchronisation. It correlates a candidate with the preamble itself, which
/// rejects chance and gives the carrier offset, the sampling phase and the channel's window.
///
/// The antennas share a clock, and so the carrier offset. Each has its own interference, sampling
/// phase and window. A preamble that no antenna shows alone is sought in the sum of their profiles.
class Acquisition
{
public:
    Acquisition(const AirFormat& format, const ReceiverSettings& settings, int antennas);

    /// As in AntennaAcquisition.
    int64_t lookback() const { return antennas_.front().lookback(); }
    int64_t overhang() const { return antennas_.front().overhang(); }

    /// `sample` is where the candidate's symbol begins in the histories.
    /// One that `overlaps` a known frame is nearly always chance, and must show at its best
    /// antenna.
    std::optional<Lock> acquire(const PerAntenna<const SampleHistory*>& histories, int64_t sample,
                                const Candidate& candidate, bool overlaps);

private:
    using Trial = AntennaAcquisition::Trial;

    int count() const { return static_cast<int>(antennas_.size()); }
    int leader() const;
    std::optional<double> search_together(const Candidate& candidate);
    int64_t window_beside_others(int antenna);
    Lock join();

    int sps_;
    int segment_length_;
    int preamble_length_;
    std::vector<AntennaAcquisition> antennas_;
    DelayWindow window_;
    PerAntenna<Trial> trials_{};
    std::vector<float> profile_;
};

} // namespace gr::otfs::kernel
