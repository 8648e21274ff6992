// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/superimposed_estimator.h"

namespace gr::otfs::kernel {

Constellation SuperimposedEstimator::constellation_with(int bits_per_symbol)
{
    for (const std::string& name : Constellation::names())
        if (Constellation named = Constellation::named(name);
            named.bits_per_symbol() == bits_per_symbol)
            return named;
    throw std::invalid_argument("bits_per_symbol is " + std::to_string(bits_per_symbol) +
                                ": use 1, 2, 3, 4, 6 or 8");
}

SuperimposedEstimator::SuperimposedEstimator(const Frame& frame, const Constellation& constellation,
                                             int iterations)
    : BasisEstimator(frame), iterations_(iterations),
      detector_(make_detector("cross_domain", frame, constellation, {{"iterations", 2}}))
{
}

const Estimate& SuperimposedEstimator::estimate(const cfloat* grid)
{
    branches_.assign({{grid, &BasisEstimator::estimate(grid), this}});
    if (iterations_ > 0) {
        const IterativeReceiver::Task task = {*detector_, branches_};
        loop_.run(task, StoppingRule(iterations_));
        loop_.refine_channels(task);
    }
    return *branches_[0].estimate;
}

} // namespace gr::otfs::kernel
