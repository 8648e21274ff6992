// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"

namespace gr::otfs::kernel {

/// A filter on a stream, whose taps change in time. Its output is aligned with its input.
class StreamFilter
{
public:
    StreamFilter() = default;
    virtual ~StreamFilter() = default;
    StreamFilter(const StreamFilter&) = delete;
    StreamFilter& operator=(const StreamFilter&) = delete;

    int first_delay() const { return first_delay_; }
    int last_delay() const { return last_delay_; }
    int taps() const { return last_delay_ - first_delay_ + 1; }

    /// As in Emulator. Neither makes more outputs than there have been inputs.
    size_t process(const cfloat* in, size_t count, cfloat* out, std::vector<cfloat>* true_channel);
    size_t flush(cfloat* out, std::vector<cfloat>* true_channel);

    virtual void exchange(StateArchive& archive)
    {
        history_.exchange(archive);
        archive(produced_);
    }

protected:
    /// Widens the delays to include these. Only a constructor may call it.
    void cover(int first_delay, int last_delay);

    /// How many of the next outputs one call to make() can give, at least 1.
    virtual int begin_run() = 0;
    /// Writes the outputs from produced_ on. Unless `rows` is null, it takes taps() gains for each,
    /// and holds zeros.
    virtual void make(int count, cfloat* out, cfloat* rows) = 0;

    int64_t produced_ = 0;
    SampleHistory history_{0};

private:
    size_t emit_until(int64_t end, cfloat* out, std::vector<cfloat>* true_channel);

    int first_delay_ = 0;
    int last_delay_ = 0;
};

} // namespace gr::otfs::kernel
