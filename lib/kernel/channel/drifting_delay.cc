// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/drifting_delay.h"

#include "kernel/channel/emulator_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr int phases = 128;

} // namespace

DriftingDelay::DriftingDelay()
{
    for (int phase = 0; phase <= phases; ++phase)
        for (int j = 0; j < tap_count; ++j)
            taps_.push_back(
                static_cast<float>(DelayFilter::pulse(j - half_width + 1 - 1.0 * phase / phases)));
    for (int i = 0; i < phases * tap_count; ++i)
        slopes_.push_back(taps_[i + tap_count] - taps_[i]);
}

DriftingDelay::Run DriftingDelay::run_from(int64_t first, double lead, double slope)
{
    constexpr double longest = 4096;
    const double whole = std::floor(lead);
    const double phase = (lead - whole) * phases;
    const int index = std::min(static_cast<int>(phase), phases - 1);
    const double fraction = phase - index;
    const double room = slope > 0 ? 1 - fraction : fraction;
    const double step = std::abs(slope) * phases;
    const double further = room < longest * step ? room / step : longest;
    return {first, first + 1 + static_cast<int64_t>(further), static_cast<int64_t>(whole),
            ptrdiff_t{index} * tap_count, static_cast<float>(fraction)};
}

void DriftingDelay::filter(const Run& run, double slope, const SampleHistory& history,
                           int64_t first, int count, cfloat* out) const
{
    const Drift drift = {&taps_[run.row], &slopes_[run.row], tap_count, run.fraction,
                         static_cast<float>(slope * phases)};
    filter_drifting(drift, history.at(first + run.shift - half_width + 1),
                    static_cast<int>(first - run.first), count, out);
}

float DriftingDelay::weight(const Run& run, double slope, int64_t output, int j) const
{
    const auto moved = static_cast<float>(slope * phases * static_cast<double>(output - run.first));
    return taps_[run.row + j] + (run.fraction + moved) * slopes_[run.row + j];
}

} // namespace gr::otfs::kernel
