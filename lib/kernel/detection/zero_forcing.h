// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/known_rows.h"

#include <gnuradio/otfs/kernel/iterative_detector.h>
#include <gnuradio/otfs/kernel/lmmse_equalizer.h>

namespace gr::otfs::kernel {

/// The least-squares solution, then the demapper with each delay row's enhanced noise. No
/// interference is left for priors to cancel, so they act in the demapper alone.
class ZeroForcing : public IterativeDetector
{
public:
    ZeroForcing(const Frame& frame, const Constellation& constellation)
        : IterativeDetector(frame, constellation, 1), equalizer_(frame), known_(frame.cells())
    {
    }

private:
    void detect_data(const Observation& observation, const Detection& detection) override
    {
        keep_known_rows(frame(), observation.known, known_.data());
        equalizer_.observe(observation.grid, observation.channel, observation.noise_var);
        equalizer_.force_zeros(known_.data());
        const double variance =
            conclude(equalizer_.estimates().data(), equalizer_.precisions().data(),
                     observation.priors, detection);
        record(0, variance, equalizer_.mean_variance());
    }

    LmmseEqualizer equalizer_;
    std::vector<cfloat> known_;
};

} // namespace gr::otfs::kernel
