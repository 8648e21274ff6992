// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/sample_history.h>

namespace gr::otfs::kernel {

/// Resamples a stream as a receiver sees it when the transmitter's clock is fast by `ppm`: output
/// n is the input at time n * (1 + ppm / 1e6). The ratio is kept exactly, however long it runs.
class ClockOffset
{
public:
    explicit ClockOffset(double ppm);

    /// Appends the outputs that the input so far decides.
    void process(const cfloat* in, size_t count, std::vector<cfloat>& out);
    /// Appends the outputs up to the end of the input.
    void flush(std::vector<cfloat>& out);

private:
    void resample_until(int64_t end, std::vector<cfloat>& out);

    double excess_;
    int64_t produced_ = 0;
    SampleHistory history_;
    /// DelayFilter's pulse at evenly spaced fractions of a sample, and the steps between them.
    std::vector<float> taps_;
    std::vector<float> slopes_;
};

} // namespace gr::otfs::kernel
