// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/superimposed_estimator.h"

#include <gnuradio/otfs/kernel/symbol_variances.h>

namespace gr::otfs::kernel {
namespace {

Constellation constellation_with(int bits)
{
    for (const std::string& name : Constellation::names())
        if (Constellation named = Constellation::named(name); named.bits_per_symbol() == bits)
            return named;
    throw std::invalid_argument("bits_per_symbol is " + std::to_string(bits) +
                                ": use 1, 2, 3, 4, 6 or 8");
}

} // namespace

SuperimposedEstimator::SuperimposedEstimator(const Frame& frame, int bits_per_symbol,
                                             int iterations)
    : BasisEstimator(frame), iterations_(iterations),
      detector_(make_detector("cross_domain", frame, constellation_with(bits_per_symbol),
                              {{"iterations", 2}})),
      means_(frame.cells()), llrs_(static_cast<size_t>(frame.cells()) * bits_per_symbol),
      symbol_variances_(frame.cells())
{
}

const Estimate& SuperimposedEstimator::estimate(const cfloat* grid)
{
    const Estimate& found = BasisEstimator::estimate(grid);
    for (int i = 0; i < iterations_; ++i) {
        detector_->detect({grid, found.channel, found.noise_var + found.error_var},
                          {{llrs_.data(), means_.data()}});
        symbol_variances(detector_->constellation(), llrs_.data(), frame().cells(),
                         symbol_variances_.data());
        refine(grid, means_.data(), symbol_variances_.data());
    }
    return found;
}

} // namespace gr::otfs::kernel
