// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/delay_window.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::otfs::kernel {

DelayWindow::DelayWindow(const Frame& frame)
{
    const int taps = frame.pilot().taps;
    // Flat in the middle, so that the window takes in all the energy that it can. Its edges count
    // for less, since a pulse's tails reach past them. Among equal choices the slight dome puts the
    // paths early, which leaves room for late echoes that the preamble saw in a fade.
    for (int d = 0; d < taps; ++d) {
        const double x = (2.0 * d - (taps - 1)) / taps;
        weights_.push_back(
            static_cast<float>(1 - 0.003 * (x + 0.4) * (x + 0.4) - 0.3 * std::pow(x, 8)));
    }
    // A tap outside the prefix brings ISI and as much ICI, so it never beats one inside.
    const int first = -frame.pilot().first_delay;
    for (int d = 0; d < taps; ++d) {
        const int nearest = std::clamp(d, first, first + frame.prefix_len());
        const float leaked =
            static_cast<float>(2 * std::abs(d - nearest)) / static_cast<float>(frame.M());
        weights_[d] = std::min(weights_[d], weights_[nearest]) * (1 - std::min(leaked, 0.9F));
    }
}

/// Each tap after the strongest path earns `earning`.
ptrdiff_t DelayWindow::best_start(const std::vector<float>& profile, float floor, float earning)
{
    scores_.assign(profile.size() - weights_.size() + 1, 0);
    if (earning > 0) {
        const size_t strongest = std::max_element(profile.begin(), profile.end()) - profile.begin();
        for (size_t start = 0; start < scores_.size(); ++start)
            scores_[start] = earning * static_cast<float>(std::min(start, strongest));
    }
    excess_.resize(profile.size());
    std::transform(profile.begin(), profile.end(), excess_.begin(),
                   [floor](float power) { return std::max(power, floor) - floor; });
    for (size_t d = 0; d < weights_.size(); ++d) {
        const float weight = weights_[d];
        for (size_t start = 0; start < scores_.size(); ++start)
            scores_[start] += weight * excess_[start + d];
    }
    return std::max_element(scores_.begin(), scores_.end()) - scores_.begin();
}

DelayWindow::Placement DelayWindow::place(const std::vector<float>& profile, float floor,
                                          float side_lobes)
{
    ptrdiff_t start = best_start(profile, floor, 0);
    if (side_lobes > 0) {
        // All taps together earn far less than a path would. Side lobes lie four taps or more from
        // their path, so a smaller difference comes from the weak paths that this floor hides.
        const float earning = std::min(0.05F, 1.6F / static_cast<float>(weights_.size()));
        const ptrdiff_t later = best_start(profile, floor + side_lobes, earning * side_lobes);
        start = later >= start + 4 ? later : start;
    }
    const auto first = profile.begin() + start;
    const auto end = first + static_cast<std::ptrdiff_t>(weights_.size());
    const float strong = 0.4F * *std::max_element(first, end);
    const auto path = std::find_if(first, end, [strong](float power) { return power >= strong; });
    return {static_cast<int>(first - profile.begin()), static_cast<int>(path - profile.begin()),
            std::accumulate(first, end, 0.0)};
}

} // namespace gr::otfs::kernel
