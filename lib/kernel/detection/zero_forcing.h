// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/equalizer.h"
#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::kernel {

/// The least-squares solution, then the demapper with each cell's enhanced noise. No
/// interference is left for priors to cancel, so they act in the demapper alone.
class ZeroForcing : public IterativeDetector
{
public:
    ZeroForcing(const Frame& frame, const Constellation& constellation,
                const Recipe<Equalizer>& equalizer)
        : IterativeDetector(frame, constellation, 1), equalizer_(equalizer()), known_(frame.cells())
    {
    }

private:
    void detect_data(const Observation& observation, const Detection& detection) override
    {
        frame().copy_known(observation.known, known_.data());
        equalizer_->observe(observation);
        equalizer_->force_zeros(known_.data());
        const double variance =
            conclude(equalizer_->estimates().data(), equalizer_->precisions().data(),
                     observation.priors, detection);
        record(0, variance, equalizer_->mean_variance());
    }

    std::unique_ptr<Equalizer> equalizer_;
    std::vector<cfloat> known_;
};

} // namespace gr::otfs::kernel
