// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include "kernel/format/preamble.h"

#include <optional>

namespace gr::otfs::kernel {

/// A place where the stream repeats as the preamble does.
struct Candidate {
    /// In symbols, to within a few.
    int64_t symbol = 0;
    /// The squared correlation coefficient of neighbouring segments. With several antennas it is
    /// the one that would be as unlikely by chance at a single antenna.
    float score = 0;
    /// Each antenna's coefficient. Its phase is the carrier's rotation over one segment.
    PerAntenna<cfloat> rotations{};
    /// How alike the antennas' noise is there, from 0 to 1. An interferer that reaches them all
    /// makes it so, and their evidence then adds up to no more than one antenna's.
    float dependence = 0;
    /// Whether it is the other waveform's preamble.
    bool is_foreign = false;
};

/// The cheap first stage of synchronisation, which runs on every symbol.
///
/// It takes a SearchStream from each antenna, on which its score is a correlation coefficient, so
/// one threshold serves every level and spectrum. The antennas' scores are added, and each may also
/// pass on its own, so a dead antenna hides nothing.
class PreambleSearch
{
public:
    static constexpr int hops_in_a_segment = 8;
    static constexpr int sum_count = 2;

    PreambleSearch(const AirFormat& format, int antennas);

    /// The places that one scan() tests, in symbols.
    int stride() const { return stride_; }
    /// The symbols that it reads.
    int reach() const { return stride_ + preamble_length_; }
    /// The spacing of the tested places.
    int hop() const { return hop_; }

    /// Whether a candidate's score is twice what the search asks. The data of a frame repeats a
    /// little by its multipath, and so passes the threshold about once in each frame, but hardly
    /// ever this.
    bool is_clear(const Candidate& candidate) const { return candidate.score > 2 * threshold_; }

    /// How many more it may read, without using them.
    int spare() const { return static_cast<int>(pitch_ + hops_in_a_segment) * hop_ - reach(); }

    /// Scans the reach() symbols whose first has the index `first`. Appends each candidate that no
    /// better one follows within a preamble's length, unless it is foreign.
    void scan(const PerAntenna<const cfloat*>& symbols, int64_t first,
              std::vector<Candidate>& found);

private:
    struct Antenna {
        /// `sum_count` rows, `pitch_` apart, with a number for each hop.
        std::vector<float> sums;
        std::vector<cfloat> phasors;
    };

    float measure_dependence() const;
    bool score(const Preamble& preamble, float dependence, std::vector<float>& scores);
    bool is_best(float score) const { return score > (best_ ? best_->score : threshold_); }

    Preamble own_;
    Preamble foreign_;
    int preamble_length_;
    int hop_;
    int stride_;
    float threshold_;
    std::optional<Candidate> best_;
    std::vector<float> terms_;
    ptrdiff_t pitch_;
    std::vector<Antenna> antennas_;
    std::vector<float> later_scores_;
    std::vector<float> summed_scores_;
    std::vector<float> scores_;
    std::vector<float> foreign_scores_;
};

} // namespace gr::otfs::kernel
