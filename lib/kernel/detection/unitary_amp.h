// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/equalizer.h"
#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::kernel {

/// Approximate message passing on the unitarily transformed model (Z. Yuan et al., "Iterative
/// detection for OTFS modulation with unitary approximate message passing"), without the SVD.
///
/// With H = U S V, the algorithm's vector s matters only through u = (S V)^H s, and its update is
///
///   u <- inv(v H^H H + N0 I) H^H (r - H (x - v u)),    q = x + u / e,
///
/// where x and v are the posterior mean and variance, e is the mean diagonal of
/// inv(v H^H H + N0 I) H^H H, and q has the variance 1 / e. That is one banded LMMSE step.
class UnitaryAmp : public IterativeDetector
{
public:
    UnitaryAmp(const Frame& frame, const Constellation& constellation,
               const Recipe<Equalizer>& equalizer, int iterations);

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    void estimate(float variance);
    void subtract_onsager_term(float variance);

    std::unique_ptr<Equalizer> equalizer_;
    /// x, x - v u, u / e, q and e.
    std::vector<cfloat> means_;
    std::vector<cfloat> corrected_;
    std::vector<cfloat> steps_;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
};

} // namespace gr::otfs::kernel
