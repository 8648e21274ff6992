// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/iterative_detector.h>
#include <gnuradio/otfs/kernel/lmmse_equalizer.h>

namespace gr::otfs::kernel {

/// Cross-domain iterative detection (thesis, algorithm 5-3): LMMSE estimation in the time domain
/// and symbol-by-symbol detection in the delay-Doppler domain exchange extrinsic means and
/// variances. One iteration is the LMMSE detector.
class CrossDomain : public IterativeDetector
{
public:
    CrossDomain(const Frame& frame, const Constellation& constellation, int iterations);

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    bool feed_back(double posterior_var, float& variance);

    LmmseEqualizer equalizer_;
    std::vector<cfloat> prior_means_;
    std::vector<cfloat> posterior_means_;
};

} // namespace gr::otfs::kernel
