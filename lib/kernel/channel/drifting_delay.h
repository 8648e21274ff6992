// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"
#include <gnuradio/otfs/kernel/channel/path.h>

namespace gr::otfs::kernel {

/// Reads a stream at places that drift: output n is the input at n plus a lead, which grows by
/// `slope` from one output to the next.
class DriftingDelay
{
public:
    static constexpr int half_width = DelayFilter::half_width;
    static constexpr int tap_count = 2 * half_width;

    /// Outputs that lie between the same two rows of the table, so that one filter makes them all.
    struct Run {
        int64_t first = 0;
        int64_t end = 0;
        /// An output's place in the input, rounded down, less its own.
        int64_t shift = 0;
        ptrdiff_t row = 0;
        /// How far the first output is on the way to the next row.
        float fraction = 0;
    };

    DriftingDelay();

    /// The run that starts at the output `first`, which has this lead.
    static Run run_from(int64_t first, double lead, double slope);

    /// Makes `count` of the run's outputs, from the output `first` on.
    void filter(const Run& run, double slope, const SampleHistory& history, int64_t first,
                int count, cfloat* out) const;

    /// The weight that an output of the run gives the input at the delay half_width - 1 - shift -
    /// j.
    float weight(const Run& run, double slope, int64_t output, int j) const;

private:
    /// DelayFilter's pulse at evenly spaced fractions of a sample, and the steps between them.
    std::vector<float> taps_;
    std::vector<float> slopes_;
};

} // namespace gr::otfs::kernel
