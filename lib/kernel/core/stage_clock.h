// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include <ctime>

namespace gr::otfs::kernel {

/// The processor time of the calling thread, which other threads' work does not lengthen.
inline double thread_seconds()
{
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// Shares out a thread's processor time among the stages of a receiver.
class StageClock
{
public:
    /// Adds the time since the last call, or since the clock was made, to a stage.
    void add_elapsed(double StageSeconds::*stage)
    {
        const double now = thread_seconds();
        seconds_.*stage += now - last_;
        last_ = now;
    }

    const StageSeconds& seconds() const { return seconds_; }

private:
    StageSeconds seconds_;
    double last_ = thread_seconds();
};

} // namespace gr::otfs::kernel
