// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"

namespace gr::otfs::kernel {

/// Resamples a stream as a receiver sees it when the transmitter's clock is fast by `ppm`: output
/// n is the input at time n * (1 + ppm / 1e6). The ratio is kept exactly, however long it runs.
class ClockOffset
{
public:
    explicit ClockOffset(double ppm);

    /// Writes the outputs that the input so far decides, and returns their number.
    size_t process(const cfloat* in, size_t count, cfloat* out);
    /// The same for the outputs up to the end of the input.
    size_t flush(cfloat* out);

    void exchange(StateArchive& archive)
    {
        history_.exchange(archive);
        archive(produced_, run_.first, run_.end, run_.shift, run_.row, run_.fraction);
    }

private:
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

    Run run_from(int64_t first) const;
    size_t resample_until(int64_t end, cfloat* out);

    double excess_;
    int64_t produced_ = 0;
    Run run_;
    SampleHistory history_;
    /// DelayFilter's pulse at evenly spaced fractions of a sample, and the steps between them.
    std::vector<float> taps_;
    std::vector<float> slopes_;
};

} // namespace gr::otfs::kernel
