// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/header.h>

#include <optional>

namespace gr::otfs::kernel {

/// One way to read a synchronised frame.
struct Hypothesis {
    /// Whether the spectrum is mirrored, so that the frame must be conjugated.
    bool mirrored = false;
    /// The frequency to remove after that, in cycles a slot.
    double shift = 0;
};

/// The hypotheses of one frame, in the order in which they are tried. The first is Hypothesis{}.
///
/// A mirrored spectrum has the same preamble, so a frame whose header fails is tried conjugated.
///
/// The preamble gives a fading channel's frequency at one instant. That CFO error can push part of
/// the Doppler spectrum past the pilot's range, where it aliases. So a frame that still fails is
/// tried with its mean Doppler shift removed.
class Hypotheses
{
public:
    /// The next one, if any, given the hypothesis that has got furthest: its status, and the mean
    /// Doppler that it measured, in cycles a slot.
    std::optional<Hypothesis> next(const Hypothesis& best, FrameStatus status, double mean_doppler);

private:
    bool tried_mirror_ = false;
    int shifts_tried_ = 0;
    /// The mean Doppler without a shift.
    double centre_ = 0;
};

} // namespace gr::otfs::kernel
