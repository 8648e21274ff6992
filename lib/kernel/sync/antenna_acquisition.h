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

/// Where and how to read a frame at one antenna.
struct AntennaLock {
    /// The sample at which the burst begins on its first strong path.
    int64_t burst_sample = 0;
    /// Where the burst would begin on a path at the first tap of the channel's window.
    int64_t window_sample = 0;
    /// In cycles a symbol.
    double frequency = 0;
    /// Whether the level jumps within the preamble, which then gives all this only roughly.
    bool preamble_hit = false;
    /// Whether it took a whitener.
    bool is_whitened = false;
};

/// Correlates a candidate with the preamble at one antenna. Each candidate begins with look(), and
/// the history must stay as it is until the next.
class AntennaAcquisition
{
public:
    struct Trial {
        AntennaLock lock{};
        /// The share of the symbols' energy that a preamble in the window explains.
        double share = 0;
        /// Ranks the frequencies that the search cannot tell apart.
        double merit = 0;
        /// How far to one side of the Doppler spectrum's middle it was found.
        double offset = 0;
    };

    /// The power at each delay, in units of what noise alone would give. The rest is as DelayWindow
    /// takes it, and the sample at which the burst would begin on a path at the first delay.
    struct Profile {
        std::vector<float> powers;
        float floor = 0;
        float side_lobes = 0;
        int64_t first_sample = 0;
    };

    AntennaAcquisition(const AirFormat& format, const ReceiverSettings& settings);

    /// How many samples before its candidate's sample it reads, and a lock can lie.
    int64_t lookback() const;
    /// How many more it reads after its candidate if time is stretched.
    int64_t overhang() const;

    /// The share that white noise explains at one antenna if it has passed the search, and the
    /// least that counts as a preamble, summed over independent antennas.
    double chance_share() const { return 2.0 * layers_ * taps_ / preamble_length_; }
    double least_share(int antennas) const;

    /// The frequencies that the search cannot tell from `base`, which is the first.
    const std::vector<double>& aliases_of(double base);

    /// The trial has no share unless this antenna shows a preamble on its own. `sample` is where
    /// the candidate's symbol begins in `history`.
    Trial look(const SampleHistory& history, int64_t sample, cfloat rotation);
    /// What it shows at a frequency that other antennas suggest, however little that is.
    Trial follow(double frequency);
    /// Chooses the sampling phase, and places the window.
    AntennaLock place(const Trial& found);

    /// Of the last follow() or place().
    const Profile& profile() const { return kept_; }
    /// The part of that profile to rely on. Coloured noise fills a profile more than white does.
    float trust() const { return trust_; }

private:
    int folded_length() const;
    cfloat* received() { return &received_[Whitener::order]; }
    void read_symbols(int64_t first_sample, double frequency);
    void level_symbols(bool for_placement);
    void fold(double frequency);
    double place_window(const std::vector<float>& profile, int64_t first_sample, AntennaLock& lock);
    Trial try_frequency(int64_t first_sample, double frequency);
    double add_moving_paths(cfloat back);
    bool shows_a_burst() const;
    void search_cycles(double base, double offset, Trial& best);
    Trial search_frequencies(double base);
    Trial search_levels(double base);
    Trial detect(double base);
    Trial detect_stretched(double base);
    Trial choose_phase(Trial best);
    void place_over_all_dopplers(AntennaLock& lock);

    int sps_;
    int taps_;
    int layers_;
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
    /// For each layer, its two halves.
    std::vector<std::array<std::vector<float>, 2>> sequences_;
    DelayWindow window_;
    Whitener whitener_;
    std::vector<double> aliases_;
    // Of the candidate.
    const SampleHistory* history_ = nullptr;
    int64_t first_sample_ = 0;
    cfloat dc_;
    float trust_ = 1;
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
    /// Of each half at each delay, one layer after another, and the power of both together.
    std::array<std::vector<cfloat>, 2> responses_;
    std::vector<float> powers_;
    std::vector<cfloat> phasors_;
    std::vector<cfloat> rotated_;
    /// The sum of those powers over the layers. Noise alone gives each a mean of 1.
    std::vector<float> profile_;
    std::vector<float> strongest_;
    /// Of the last window that was placed, and of the one that counts.
    Profile latest_;
    Profile kept_;
};

} // namespace gr::otfs::kernel
