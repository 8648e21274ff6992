// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/drifting_delay.h"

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
    size_t resample_until(int64_t end, cfloat* out);

    double excess_;
    int64_t produced_ = 0;
    DriftingDelay::Run run_;
    SampleHistory history_;
    DriftingDelay delay_;
};

} // namespace gr::otfs::kernel
