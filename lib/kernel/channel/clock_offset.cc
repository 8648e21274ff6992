// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/clock_offset.h"

#include <gnuradio/otfs/kernel/channel/path.h>

#include "kernel/channel/emulator_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr int phases = 128;
constexpr int half_width = DelayFilter::half_width;
constexpr int tap_count = 2 * half_width;

} // namespace

ClockOffset::ClockOffset(double ppm) : excess_(ppm * 1e-6), history_(half_width)
{
    for (int phase = 0; phase <= phases; ++phase)
        for (int j = 0; j < tap_count; ++j)
            taps_.push_back(
                static_cast<float>(DelayFilter::pulse(j - half_width + 1 - 1.0 * phase / phases)));
    for (int i = 0; i < phases * tap_count; ++i)
        slopes_.push_back(taps_[i + tap_count] - taps_[i]);
}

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

ClockOffset::Run ClockOffset::run_from(int64_t first) const
{
    constexpr double longest = 4096;
    const double drift = static_cast<double>(first) * excess_;
    const double whole = std::floor(drift);
    const double phase = (drift - whole) * phases;
    const int index = std::min(static_cast<int>(phase), phases - 1);
    const double fraction = phase - index;
    const double room = excess_ > 0 ? 1 - fraction : fraction;
    const double step = std::abs(excess_) * phases;
    const double further = room < longest * step ? room / step : longest;
    return {first, first + 1 + static_cast<int64_t>(further), static_cast<int64_t>(whole),
            ptrdiff_t{index} * tap_count, static_cast<float>(fraction)};
}

size_t ClockOffset::resample_until(int64_t end, cfloat* out)
{
    for (size_t made = 0;;) {
        if (produced_ == run_.end)
            run_ = run_from(produced_);
        const int64_t position = produced_ + run_.shift;
        if (position >= end) {
            history_.release_before(position - half_width);
            return made;
        }
        const auto count = static_cast<int>(std::min(run_.end - produced_, end - position));
        const Drift drift = {&taps_[run_.row], &slopes_[run_.row], tap_count, run_.fraction,
                             static_cast<float>(excess_ * phases)};
        filter_drifting(drift, history_.at(position - half_width + 1),
                        static_cast<int>(produced_ - run_.first), count, out + made);
        made += count;
        produced_ += count;
    }
}

} // namespace gr::otfs::kernel
