// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/estimation/basis_estimator.h"
#include "kernel/receiver/iterative_receiver.h"

namespace gr::otfs::kernel {

/// The basis fit on a superimposed pilot. It takes the data for noise at first, and then detects
/// it and refines the fit `iterations` times. It does not tell its caller the symbols.
class SuperimposedEstimator : public BasisEstimator
{
public:
    SuperimposedEstimator(const Frame& frame, const Constellation& constellation, int iterations);

    /// The named constellation with so many bits.
    static Constellation constellation_with(int bits_per_symbol);

    const Estimate& estimate(const cfloat* grid) override;

private:
    int iterations_;
    std::unique_ptr<Detector> detector_;
    IterativeReceiver loop_;
    std::vector<Branch> branches_;
};

} // namespace gr::otfs::kernel
