// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/antenna_frame.h"
#include "kernel/link/frame_detector.h"

#include <deque>

namespace gr::otfs::kernel {

/// A frame under one hypothesis.
class Reading
{
public:
    /// The link must outlive it.
    explicit Reading(const LinkFormat& link);

    /// Demodulates the first `antennas` inputs, and estimates their channels. `enough_snr` is as
    /// for AntennaFrame.
    void observe(std::deque<AntennaInput>& inputs, int antennas, float enough_snr,
                 StageClock& clock);
    /// As they were observed, before the detector has weighed or refined any.
    const Branch* branches() const { return branches_.data(); }

    bool is_narrowed() const;
    void widen(StageClock& clock);

    /// Adds to the synchroniser's measurements what the estimates that gave the header show.
    void measure(const Measurements& synchronized, const std::deque<AntennaInput>& inputs);

    bool has_header() const
    {
        return status == FrameStatus::ok || status == FrameStatus::bad_payload;
    }
    bool is_settled() const
    {
        return status == FrameStatus::ok || status == FrameStatus::unsupported_header;
    }

    /// In cycles a pilot interval.
    double mean_doppler() const;

    FrameDetector detector;
    Jamming jamming;
    Hypothesis hypothesis;
    FrameStatus status = FrameStatus::bad_header;
    /// The frequency that was taken out before the estimate.
    double removed_hz = 0;
    Measurements measured;
    /// Whether it has a header, and its payload has not been tried.
    bool is_open = false;

private:
    const LinkFormat& link_;
    /// Those after the first are made when a frame needs them. The frame uses the first `in_use_`.
    std::deque<AntennaFrame> antennas_;
    int in_use_ = 0;
    PerAntenna<Branch> branches_{};
};

} // namespace gr::otfs::kernel
