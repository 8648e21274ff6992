// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/equalizer.h"
#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::kernel {

/// Cross-domain iterative detection (thesis, algorithm 5-3): an equaliser and symbol-by-symbol
/// detection on the grid exchange extrinsic means and variances. One iteration is the linear
/// detector.
class CrossDomain : public IterativeDetector
{
public:
    CrossDomain(const Frame& frame, const Constellation& constellation,
                const Recipe<Equalizer>& equalizer, int iterations);

    void allow_shortcuts() override { equalizer_->allow_shortcuts(); }

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    bool feed_back(double posterior_var, float& variance);
    void feed_back_each_cell();

    std::unique_ptr<Equalizer> equalizer_;
    std::vector<cfloat> prior_means_;
    std::vector<cfloat> posterior_means_;
    /// Empty unless the equaliser resolves cells.
    std::vector<float> prior_vars_;
    std::vector<float> posterior_vars_;
};

} // namespace gr::otfs::kernel
