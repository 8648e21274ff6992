// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/clock_offset.h"

namespace gr::otfs::kernel {

constexpr int half_width = DriftingDelay::half_width;

ClockOffset::ClockOffset(double ppm) : excess_(ppm * 1e-6), history_(half_width) {}

size_t ClockOffset::process(const cfloat* in, size_t count, cfloat* out)
{
    history_.append(in, count);
    return resample_until(history_.end() - half_width, out);
}

size_t ClockOffset::flush(cfloat* out)
{
    const int64_t end = history_.end();
    history_.append_zeros(half_width);
    const size_t made = resample_until(end, out);
    history_.drop_last(half_width);
    return made;
}

size_t ClockOffset::resample_until(int64_t end, cfloat* out)
{
    for (size_t made = 0;;) {
        if (produced_ == run_.end)
            run_ = DriftingDelay::run_from(produced_, static_cast<double>(produced_) * excess_,
                                           excess_);
        const int64_t position = produced_ + run_.shift;
        if (position >= end) {
            history_.release_before(position - half_width);
            return made;
        }
        const auto count = static_cast<int>(std::min(run_.end - produced_, end - position));
        delay_.filter(run_, excess_, history_, produced_, count, out + made);
        made += count;
        produced_ += count;
    }
}

} // namespace gr::otfs::kernel
