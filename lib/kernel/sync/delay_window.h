// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs::kernel {

/// Places the pilot's window of taps over a power delay profile.
class DelayWindow
{
public:
    /// Indices of the profile, and its sum over the window.
    struct Placement {
        int first_tap;
        int first_strong_path;
        double power;
    };

    explicit DelayWindow(const Frame& frame);

    /// The profile has at least as many delays as the window. Those below `floor` count as noise.
    /// Side lobes raise that floor, and what they may hide is taken to lie late.
    Placement place(const std::vector<float>& profile, float floor, float side_lobes = 0);

private:
    ptrdiff_t best_start(const std::vector<float>& profile, float floor, float earning);

    std::vector<float> weights_;
    std::vector<float> excess_;
    std::vector<float> scores_;
};

} // namespace gr::otfs::kernel
