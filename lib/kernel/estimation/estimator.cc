// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/estimator.h>

#include "kernel/estimation/basis_estimator.h"
#include "kernel/estimation/off_grid_estimator.h"
#include "kernel/estimation/superimposed_estimator.h"
#include "kernel/estimation/threshold_estimator.h"
#include "kernel/registry.h"

#include <gnuradio/otfs/kernel/registration.h>

namespace gr::otfs::kernel {
namespace {

using Estimators = Registry<Estimator, Frame>;

std::vector<Estimators::BuiltIn> built_in_estimators()
{
    return {
        {"basis",
         [](const Frame& frame, OptionReader& /*options*/) {
             return std::make_unique<BasisEstimator>(frame);
         }},
        {"threshold",
         [](const Frame& frame, OptionReader& options) {
             return std::make_unique<ThresholdEstimator>(frame,
                                                         options.real("threshold", 3, 0, 100));
         }},
        {"off_grid",
         [](const Frame& frame, OptionReader& options) {
             const int paths = options.whole("max_paths", 16, 1, 64);
             return std::make_unique<OffGridEstimator>(frame, paths,
                                                       options.real("false_alarm", 0.01, 1e-30, 1));
         }},
        {"superimposed",
         [](const Frame& frame, OptionReader& options) {
             const int bits = options.whole("bits_per_symbol", 2, 1, 8);
             return std::make_unique<SuperimposedEstimator>(frame, bits,
                                                            options.whole("iterations", 4, 0, 100));
         }},
    };
}

Estimators& estimators()
{
    // Never destroyed: a flowgraph's threads may still use it while the process exits.
    static auto* const registry = new Estimators("estimator", built_in_estimators());
    return *registry;
}

} // namespace

std::vector<std::string> estimator_names()
{
    return estimators().names();
}

void register_estimator(const std::string& name, EstimatorFactory factory)
{
    estimators().set(name, std::move(factory));
}

std::unique_ptr<Estimator> make_estimator(const std::string& name, const Frame& frame,
                                          const Options& options)
{
    return estimators().make(name, frame, options);
}

} // namespace gr::otfs::kernel
