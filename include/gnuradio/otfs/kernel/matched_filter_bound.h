// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detector.h>
#include <gnuradio/otfs/kernel/normal_equations.h>

namespace gr::otfs::kernel {

/// Detects each symbol while it is told all the others, which no real detector can beat on
/// average. `Observation::known` must hold the whole sent grid.
class OTFS_API MatchedFilterBound : public Detector
{
public:
    MatchedFilterBound(const Frame& frame, const Constellation& constellation);

    /// A grid with each data symbol's Es/N0 after the matched filter, for the last frame.
    const std::vector<float>& snrs() const { return snrs_; }

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    void measure_energies(int l);

    NormalEquations equations_;
    std::vector<cfloat> estimates_;
    std::vector<float> snrs_;
    std::vector<double> energies_;
};

} // namespace gr::otfs::kernel
