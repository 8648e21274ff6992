// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/core/dft.h"
#include "kernel/estimation/pilot_reader.h"

namespace gr::otfs::kernel {

/// The textbook estimator: each cell of the pilot's delay-Doppler response that stands `threshold`
/// standard deviations above the noise is a path with a whole delay and Doppler.
class ThresholdEstimator : public Estimator
{
public:
    ThresholdEstimator(const Frame& frame, double threshold);

    const Frame& frame() const override { return estimate_.channel.frame(); }
    const Estimate& estimate(const cfloat* grid) override;

private:
    float noise_in_a_cell();

    float threshold_;
    PilotReader reader_;
    RowDft dft_;
    TapMatrix response_;
    std::vector<float> powers_;
    Estimate estimate_;
};

} // namespace gr::otfs::kernel
