// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/normal_equations.h"
#include <gnuradio/otfs/kernel/detection/detector.h>

namespace gr::otfs::kernel {

/// Detects each symbol while it is told all the others, which no real detector can beat on
/// average. `Observation::known` must hold the whole sent grid. The precisions are each symbol's
/// Es/N0 after the matched filter.
class OTFS_API MatchedFilterBound : public Detector
{
public:
    MatchedFilterBound(const Frame& frame, const Constellation& constellation);

    bool combines_antennas() const override { return true; }

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    void measure_energies(int l);

    NormalEquations equations_;
    std::vector<cfloat> estimates_;
    std::vector<float> snrs_;
    std::vector<double> energies_;
};

} // namespace gr::otfs::kernel
