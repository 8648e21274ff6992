// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/hypotheses.h"

#include <utility>

namespace gr::otfs::kernel {

std::optional<Hypothesis> Hypotheses::next(const Hypothesis& best, FrameStatus status,
                                           double mean_doppler)
{
    constexpr double least_shift = 0.1;
    constexpr double most_shift = 0.75;
    if (status == FrameStatus::ok)
        return std::nullopt;
    if (!std::exchange(tried_mirror_, true) && status != FrameStatus::bad_payload)
        return Hypothesis{true};
    if (shifts_tried_ == 0)
        centre_ = mean_doppler;
    if (status == FrameStatus::unsupported_header || shifts_tried_ == 2 ||
        !(std::abs(centre_) > least_shift))
        return std::nullopt;
    // The pilot samples the channel once a slot, so it gives the centre only up to whole cycles.
    const double shift = centre_ - shifts_tried_++ * std::copysign(1.0, centre_);
    if (std::abs(shift) > most_shift)
        return std::nullopt;
    return Hypothesis{best.mirrored, shift};
}

} // namespace gr::otfs::kernel
