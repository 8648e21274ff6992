// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/clock_offset.h"

#include <gnuradio/otfs/kernel/path.h>

#include "kernel/simd/vector_ops.h"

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

void ClockOffset::process(const cfloat* in, size_t count, std::vector<cfloat>& out)
{
    history_.append(in, count);
    resample_until(history_.end() - half_width, out);
}

void ClockOffset::flush(std::vector<cfloat>& out)
{
    const int64_t end = history_.end();
    history_.append_zeros(half_width);
    resample_until(end, out);
}

void ClockOffset::resample_until(int64_t end, std::vector<cfloat>& out)
{
    for (;; ++produced_) {
        const double drift = static_cast<double>(produced_) * excess_;
        const auto whole = static_cast<int64_t>(drift) - (drift < 0 ? 1 : 0);
        const int64_t position = produced_ + whole;
        if (position >= end) {
            history_.release_before(position - half_width);
            return;
        }
        const double phase = (drift - static_cast<double>(whole)) * phases;
        const int index = std::min(static_cast<int>(phase), phases - 1);
        const ptrdiff_t row = ptrdiff_t{index} * tap_count;
        out.push_back(interpolate_sample(history_.at(position - half_width + 1), &taps_[row],
                                         &slopes_[row], static_cast<float>(phase - index),
                                         tap_count));
    }
}

} // namespace gr::otfs::kernel
