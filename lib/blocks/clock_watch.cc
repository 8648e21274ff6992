// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock_watch.h"

#include <algorithm>
#include <utility>

namespace gr::otfs {

// The least tolerance is under one transfer of a HackRF at its highest rate, and over the
// scheduler's jitter.
ClockWatch::ClockWatch(double uncertainty_s) : tolerance_s_(std::max(4e-3, uncertainty_s)) {}

double ClockWatch::observe(double now_s, double stream_s)
{
    constexpr double window_s = 0.25;
    constexpr int fewest_observations = 4;
    if (observations_++ == 0) {
        window_start_s_ = now_s;
        stream_before_s_ = std::exchange(stream_at_start_s_, stream_s);
    }
    const double late_s = now_s - stream_s;
    least_s_ = std::min(least_s_, late_s);
    const bool is_full =
        now_s - window_start_s_ >= window_s && observations_ >= fewest_observations;
    const double lost_s = is_full ? close_window(now_s - window_start_s_) : 0;
    // What two windows have kept was lost before both, and more may have been lost since.
    if (late_s <= std::min(settled_s_, least_s_) + tolerance_s_)
        judged_s_ = stream_s;
    else if (lost_s > 0)
        judged_s_ = std::max(judged_s_, stream_before_s_);
    return lost_s;
}

double ClockWatch::close_window(double length_s)
{
    // The most that the radio's crystal and the computer's clock may differ by.
    constexpr double drift = 500e-6;
    observations_ = 0;
    const double least_s = std::exchange(least_s_, none);
    const double before_s = std::exchange(suspect_s_, none);
    settled_s_ = std::min(settled_s_ + drift * length_s, least_s);
    double lost_s = 0;
    // A stream that is still catching up has lost less than it seems, and maybe nothing.
    if (std::min(least_s, before_s) > settled_s_ + tolerance_s_ &&
        least_s > before_s - tolerance_s_ / 2) {
        lost_s = std::min(least_s, before_s) - settled_s_;
        settled_s_ += lost_s;
    }
    if (least_s > settled_s_ + tolerance_s_)
        suspect_s_ = least_s;
    return lost_s;
}

} // namespace gr::otfs
