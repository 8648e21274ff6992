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
        // A tap outside the prefix brings ISI, and as much ICI.
        const int delay = frame.pilot().first_delay + d;
        const double leaked = 2.0 * std::max({0, -delay, delay - frame.prefix_len()}) / frame.M();
        weights_.push_back(
            static_cast<float>((1 - 0.003 * (x + 0.4) * (x + 0.4) - 0.3 * std::pow(x, 8)) *
                               (1 - std::min(leaked, 0.9))));
    }
}

DelayWindow::Placement DelayWindow::place(const std::vector<float>& profile, float floor)
{
    scores_.assign(profile.size() - weights_.size() + 1, 0);
    for (size_t d = 0; d < weights_.size(); ++d) {
        const float weight = weights_[d];
        for (size_t start = 0; start < scores_.size(); ++start)
            scores_[start] += weight * (std::max(profile[start + d], floor) - floor);
    }
    const auto first =
        profile.begin() + (std::max_element(scores_.begin(), scores_.end()) - scores_.begin());
    const auto end = first + static_cast<std::ptrdiff_t>(weights_.size());
    const float strong = 0.4F * *std::max_element(first, end);
    const auto path = std::find_if(first, end, [strong](float power) { return power >= strong; });
    return {static_cast<int>(first - profile.begin()), static_cast<int>(path - profile.begin()),
            std::accumulate(first, end, 0.0)};
}

} // namespace gr::otfs::kernel
