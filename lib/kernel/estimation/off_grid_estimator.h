// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/estimation/path_fitter.h"
#include <gnuradio/otfs/kernel/estimation/estimator.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

namespace gr::otfs::kernel {

/// Fits paths with fractional delays and Dopplers to the pilot's response, or to the whole frame.
class OffGridEstimator : public Estimator
{
public:
    OffGridEstimator(const Frame& frame, const PathSearch& search);

    /// The search over the pilot's window, checked.
    static PathSearch search_for(const Frame& frame, int max_paths, double false_alarm);

    const Frame& frame() const override { return estimate_.channel.frame(); }
    const Estimate& estimate(const cfloat* grid) override;
    bool can_refine() const override { return true; }
    const Estimate& refine(const cfloat* grid, const cfloat* means,
                           const float* variances) override;

private:
    const Estimate& fit(const cfloat* grid, const cfloat* sent, RowRange rows, float unknown);

    PathFitter fitter_;
    Modulator modulator_;
    std::vector<cfloat> pilot_grid_;
    std::vector<cfloat> expected_;
    std::vector<cfloat> sent_;
    std::vector<cfloat> received_;
    Estimate estimate_;
};

} // namespace gr::otfs::kernel
