// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"

#include "kernel/sync/matched_filter.h"
#include "kernel/sync/preamble_search.h"

#include <array>

namespace gr::otfs::kernel {

/// Where and how to read a frame.
struct Lock {
    /// The sample at which the burst begins on its first strong path.
    int64_t burst_sample;
    /// Where the burst would begin on a path at the first tap of the channel's window.
    int64_t window_sample;
    /// In cycles a symbol.
    double frequency;
};

/// The second stage of synchronisation. It correlates a candidate with the preamble itself, which
/// rejects chance and gives the carrier offset, the sampling phase and the channel's window.
class Acquisition
{
public:
    Acquisition(const AirFormat& format, double max_cfo_hz);

    /// How many samples before its candidate acquire() reads, and a Lock can lie.
    int64_t lookback() const;

    std::optional<Lock> acquire(const SampleHistory& history, const Candidate& candidate);

private:
    struct Trial {
        Lock lock{};
        /// The share of the symbols' energy that a preamble in the window explains.
        double share = 0;
    };

    int folded_length() const;
    void read_symbols(const cfloat* samples, cfloat dc, double frequency);
    void fold(double frequency);
    Trial try_frequency(int64_t first_sample, double frequency);
    double add_moving_paths(cfloat back);
    int place_window();

    int sps_;
    int taps_;
    int segment_length_;
    int preamble_length_;
    /// The delays that are tried run from -max_lag to max_lag round the candidate.
    int max_lag_;
    double max_frequency_;
    /// Whether the preamble tells apart the Dopplers that the pilot would confuse.
    bool resolves_dopplers_;
    MatchedFilter filter_;
    std::array<std::vector<float>, 2> sequences_;
    std::vector<float> window_weights_;
    std::vector<cfloat> symbols_;
    double symbol_power_ = 0;
    std::array<std::vector<cfloat>, 2> folded_;
    std::array<std::vector<cfloat>, 2> responses_;
    std::vector<cfloat> phasors_;
    std::vector<cfloat> rotated_;
    /// The power at each delay, in units of what noise alone would give.
    std::vector<float> profile_;
    std::vector<float> window_scores_;
};

} // namespace gr::otfs::kernel
