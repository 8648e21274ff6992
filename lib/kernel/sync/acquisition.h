// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"
#include "kernel/format/preamble.h"

#include "kernel/sync/delay_window.h"
#include "kernel/sync/matched_filter.h"
#include "kernel/sync/stretched_filter.h"
#include "kernel/sync/whitener.h"

#include <array>
#include <optional>

namespace gr::otfs::kernel {

/// Where and how to read a frame.
struct Lock {
    /// The sample at which the burst begins on its first strong path.
    int64_t burst_sample;
    /// Where the burst would begin on a path at the first tap of the channel's window.
    int64_t window_sample;
    /// In cycles a symbol.
    double frequency;
    /// Whether the level jumps within the preamble, which then gives all this only roughly.
    bool preamble_hit;
    /// Whether it took a whitener.
    bool is_whitened = false;
};

/// The second stage of synchronisation. It correlates a candidate with the preamble itself, which
/// rejects chance and gives the carrier offset, the sampling phase and the channel's window.
class Acquisition
{
public:
    Acquisition(const AirFormat& format, const ReceiverSettings& settings);

    /// How many samples before its candidate's sample acquire() reads, and a Lock can lie.
    int64_t lookback() const;
    /// How many more it reads after its candidate if time is stretched.
    int64_t overhang() const;

    /// `sample` is where the candidate's symbol begins in `history`.
    std::optional<Lock> acquire(const SampleHistory& history, int64_t sample, cfloat rotation);

private:
    struct Trial {
        Lock lock{};
        /// The share of the symbols' energy that a preamble in the window explains.
        double share = 0;
        /// How far to one side of the Doppler spectrum's middle it was found.
        double offset = 0;
    };

    int folded_length() const;
    cfloat* received() { return &received_[Whitener::order]; }
    void read_symbols(const cfloat* samples, cfloat dc, double frequency);
    void level_symbols(bool for_placement);
    void fold(double frequency);
    double place_window(const std::vector<float>& profile, int64_t first_sample, Lock& lock);
    Trial try_frequency(int64_t first_sample, double frequency);
    double add_moving_paths(cfloat back);
    bool shows_a_burst() const;
    void search_cycles(int64_t first_sample, double base, double offset, Trial& best);
    Trial search_frequencies(int64_t first_sample, double base);
    Trial search_levels(int64_t first_sample, double base);
    Trial detect(int64_t first_sample, double base);
    Trial detect_stretched(const cfloat* samples, int64_t first_sample, cfloat dc, double base);
    Trial choose_phase(const SampleHistory& history, int64_t first_sample, cfloat dc, Trial best);
    void place_over_all_dopplers(const SampleHistory& history, int64_t first_sample, cfloat dc,
                                 Lock& lock);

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
    /// In its place on a link with a carrier, and the CFO whose stretch it removes.
    std::optional<StretchedFilter> stretched_;
    double stretching_frequency_ = 0;
    Preamble preamble_;
    std::array<std::vector<float>, 2> sequences_;
    DelayWindow window_;
    Whitener whitener_;
    bool whitens_ = false;
    /// What its notches add to each delay, over the power of a path.
    float ringing_ = 0;
    /// What the channel's change adds to a delay of the last profile.
    float side_lobes_ = 0;
    bool is_hit_ = false;
    /// The candidate's correlation coefficient: the share that a steady channel would give.
    float coherence_ = 0;
    /// The runs that lie within the preamble at every delay that is tried.
    int first_inner_run_;
    int inner_runs_;
    std::vector<Level> levels_;
    /// From the matched filter, and then as they are correlated.
    std::vector<cfloat> received_;
    std::vector<cfloat> symbols_;
    std::vector<float> gains_;
    double symbol_power_ = 0;
    std::array<std::vector<cfloat>, 2> folded_;
    std::array<std::vector<cfloat>, 2> responses_;
    std::vector<cfloat> phasors_;
    std::vector<cfloat> rotated_;
    /// The power at each delay, in units of what noise alone would give.
    std::vector<float> profile_;
    std::vector<float> strongest_;
};

} // namespace gr::otfs::kernel
