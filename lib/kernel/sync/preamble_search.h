// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/link_format.h>

#include <optional>

namespace gr::otfs::kernel {

/// A place where the stream repeats as the preamble does.
struct Candidate {
    /// In symbols, to within a few.
    int64_t symbol = 0;
    /// The squared correlation coefficient of neighbouring segments.
    float score = 0;
    /// Its phase is the carrier's turn over one segment.
    cfloat turn;
};

/// The cheap first stage of synchronisation, which runs on every symbol.
///
/// Its score is a correlation coefficient, so one threshold serves every signal level. Each window
/// is summed afresh, so a huge sample leaves nothing behind once it has passed.
class PreambleSearch
{
public:
    explicit PreambleSearch(const LinkFormat& link);

    /// The places that one scan() tests, in symbols.
    int stride() const { return stride_; }
    /// The symbols that it reads.
    int reach() const { return stride_ + preamble_length_; }
    /// The spacing of the tested places.
    int hop() const { return hop_; }

    /// Scans reach() symbols, the first of which has the index `first`. Appends each candidate
    /// that no better one follows within a preamble's length.
    void scan(const cfloat* symbols, int64_t first, std::vector<Candidate>& found);

private:
    void sum_segments(const cfloat* symbols);
    void score_places();

    int preamble_length_;
    int hop_;
    int stride_;
    float threshold_;
    std::optional<Candidate> best_;
    // Rows of real numbers, one for each hop.
    std::vector<float> hop_sums_;
    std::vector<float> segment_sums_;
    std::vector<float> window_sums_;
    std::vector<Candidate> places_;
};

} // namespace gr::otfs::kernel
