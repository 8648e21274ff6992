// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/equalizer.h"
#include "kernel/detection/subcarrier_channel.h"

#include <deque>

namespace gr::otfs::kernel {

/// Divides each subcarrier by its gain, and combines antennas by their maximum ratio. It counts the
/// ICI as noise and cancels nothing, so it has no use for priors.
class OneTapEqualizer : public Equalizer
{
public:
    OneTapEqualizer(const Frame& frame, int width) : Equalizer(frame), width_(width) {}

    void observe(const Observation& observation) override;
    bool resolves_cells() const override { return false; }
    void equalize(const cfloat* means, float mean_variance, const float* variances) override;

private:
    double relative_noise() const override { return 0; }

    int width_;
    std::vector<Antenna> antennas_;
    std::deque<SubcarrierChannel> channels_;
    // As subcarrier_ops.h takes them.
    std::vector<float> sent_powers_;
    std::vector<float> weights_;
    std::vector<float> disturbances_;
    std::vector<float> sums_;
};

} // namespace gr::otfs::kernel
