// SPDX-License-Identifier: GPL-3.0-or-later
// The table of estimators. It lies in this layer because one of them runs the iterative receiver.
#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/estimation/basis_estimator.h"
#include "kernel/estimation/off_grid_estimator.h"
#include "kernel/estimation/threshold_estimator.h"
#include "kernel/estimation/wiener_estimator.h"
#include "kernel/receiver/superimposed_estimator.h"
#include "kernel/waveform/registry.h"

namespace gr::otfs::kernel {

namespace {

using Estimators = Registry<Estimator, EstimatorTraits>;

std::vector<Estimators::BuiltIn> built_in_estimators()
{
    return {
        {"basis",
         {std::nullopt, false, false, true},
         [](const Frame& frame, OptionReader& options) {
             const bool has_comb = frame.pilot().kind == PilotKind::comb;
             return recipe_for<BasisEstimator>(has_comb ? with_comb_window(frame, options) : frame);
         }},
        {"threshold",
         {Domain::delay_doppler},
         [](const Frame& frame, OptionReader& options) {
             return recipe_for<ThresholdEstimator>(frame, options.real("threshold", 3, 0, 100));
         }},
        {"off_grid",
         {Domain::delay_doppler},
         [](const Frame& frame, OptionReader& options) {
             const int paths = options.whole("max_paths", 16, 1, 64);
             const double false_alarm = options.real("false_alarm", 0.01, 1e-30, 1);
             return recipe_for<OffGridEstimator>(
                 frame, OffGridEstimator::search_for(frame, paths, false_alarm));
         }},
        {"superimposed",
         {Domain::delay_doppler, true},
         [](const Frame& frame, OptionReader& options) {
             const int bits = options.whole("bits_per_symbol", 2, 1, 8);
             return recipe_for<SuperimposedEstimator>(
                 frame, SuperimposedEstimator::constellation_with(bits),
                 options.whole("iterations", 4, 0, 100));
         }},
        {"wiener",
         {Domain::time_frequency, false, true, true},
         [](const Frame& frame, OptionReader& options) {
             const double widest = 0.5 * frame.pilot_count();
             const double max_doppler = options.real("max_doppler", widest, 0, widest);
             WienerEstimator::check_size(frame);
             return recipe_for<WienerEstimator>(with_comb_window(frame, options), max_doppler);
         }},
    };
}

Estimators& estimators()
{
    // Never destroyed: a flowgraph's threads may still use it while the process exits.
    static auto* const registry = new Estimators("estimator", built_in_estimators());
    return *registry;
}

[[maybe_unused]] const auto& made_at_load = estimators();

Estimators::Choice choose(const std::string& name, const Frame& frame, const Options& options)
{
    Estimators::Choice choice = estimators().choose(name, frame, options);
    require(frame.layers() == 1 || choice.traits.takes_layers, "the estimator ", name,
            " takes one layer, not ", frame.layers(), ": use basis");
    return choice;
}

} // namespace

std::vector<std::string> estimator_names_in(Domain domain)
{
    return estimators().names(domain);
}

std::vector<std::string> estimator_names()
{
    return estimator_names_in(Domain::delay_doppler);
}

EstimatorTraits estimator_traits(const std::string& name, const Frame& frame)
{
    return estimators().traits(name, frame);
}

Options check_estimator(const std::string& name, const Frame& frame, const Options& options)
{
    return choose(name, frame, options).options;
}

std::unique_ptr<Estimator> make_estimator(const std::string& name, const Frame& frame,
                                          const Options& options)
{
    return choose(name, frame, options).make();
}

void register_estimator(const std::string& name, EstimatorFactory factory)
{
    register_estimator_with_traits(name, std::move(factory), {});
}

void register_estimator_with_traits(const std::string& name, EstimatorFactory factory,
                                    const EstimatorTraits& traits)
{
    estimators().set(name, std::move(factory), traits);
}

} // namespace gr::otfs::kernel
