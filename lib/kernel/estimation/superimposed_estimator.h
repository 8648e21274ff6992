// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/estimation/basis_estimator.h"

namespace gr::otfs::kernel {

/// The basis fit on a superimposed pilot. It takes the data for noise at first, and then detects
/// it and refines the fit `iterations` times. It does not tell its caller the symbols.
class SuperimposedEstimator : public BasisEstimator
{
public:
    SuperimposedEstimator(const Frame& frame, int bits_per_symbol, int iterations);

    const Estimate& estimate(const cfloat* grid) override;

private:
    int iterations_;
    std::unique_ptr<Detector> detector_;
    std::vector<cfloat> means_;
    std::vector<float> llrs_;
    std::vector<float> symbol_variances_;
};

} // namespace gr::otfs::kernel
