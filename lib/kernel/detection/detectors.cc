// SPDX-License-Identifier: GPL-3.0-or-later
// The table of detectors.
#include <gnuradio/otfs/kernel/detection/detector.h>

#include "kernel/detection/cross_domain.h"
#include "kernel/detection/exhaustive_search.h"
#include "kernel/detection/graph_detectors.h"
#include "kernel/detection/rake.h"
#include "kernel/detection/unitary_amp.h"
#include "kernel/detection/zero_forcing.h"
#include "kernel/waveform/registry.h"

namespace gr::otfs::kernel {

namespace {

using Detectors = Registry<Detector, DetectorTraits, Constellation>;

Recipe<Detector> one_lmmse_pass(const Frame& frame, const Constellation& constellation,
                                OptionReader& options)
{
    return recipe_for<CrossDomain>(frame, constellation, lmmse_recipe(frame, options), 1);
}

Recipe<Detector> cross_domain_recipe(const Frame& frame, const Constellation& constellation,
                                     OptionReader& options)
{
    const int iterations = options.whole("iterations", 5, 1, 1000);
    return recipe_for<CrossDomain>(frame, constellation, lmmse_recipe(frame, options), iterations);
}

/// Of two entries with one name, the first that works in a frame's domain counts.
std::vector<Detectors::BuiltIn> built_in_detectors()
{
    const auto on_the_band = [](DetectorTraits traits) {
        traits.takes_layers = true;
        return traits;
    };
    const DetectorTraits any_waveform = on_the_band({std::nullopt});
    const DetectorTraits from_lmmse = on_the_band({std::nullopt, true});
    const DetectorTraits from_subcarriers =
        on_the_band({Domain::time_frequency, true, {{"cancel_far_ici", 1}}});
    const DetectorTraits delay_doppler = {Domain::delay_doppler};
    const DetectorTraits enumerating = {Domain::delay_doppler, false, {{"prune", 1}}};
    return {
        {"zf", any_waveform,
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             return recipe_for<ZeroForcing>(frame, constellation, lmmse_recipe(frame, options));
         }},
        {"lmmse", from_subcarriers, one_lmmse_pass},
        {"lmmse", from_lmmse, one_lmmse_pass},
        {"mrc", on_the_band(delay_doppler),
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             const int iterations = options.whole("iterations", 50, 1, 1000);
             const auto damping = static_cast<float>(options.real("damping", 1, 0.01, 1));
             return recipe_for<Rake>(frame, constellation, iterations, damping);
         }},
        {"uamp", any_waveform,
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             // Its variance falls as 1 / iterations, until that resolves neighbouring points.
             const int usual = constellation.bits_per_symbol() > 6 ? 40 : 10;
             const int iterations = options.whole("iterations", usual, 1, 1000);
             return recipe_for<UnitaryAmp>(frame, constellation, lmmse_recipe(frame, options),
                                           iterations);
         }},
        {"cross_domain", from_subcarriers, cross_domain_recipe},
        {"cross_domain", from_lmmse, cross_domain_recipe},
        {"ml", any_waveform,
         [](const Frame& frame, const Constellation& constellation, OptionReader& /*options*/) {
             ExhaustiveSearch::check_size(frame, constellation);
             return recipe_for<ExhaustiveSearch>(frame, constellation);
         }},
        {"map", enumerating, map_recipe},
        {"hybrid", enumerating, hybrid_recipe},
        {"mp", delay_doppler, message_passing_recipe},
        {"vb", delay_doppler, variational_bayes_recipe},
        {"one_tap", on_the_band({Domain::time_frequency, false, {}, true}),
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             return recipe_for<CrossDomain>(frame, constellation, one_tap_recipe(frame, options),
                                            1);
         }},
    };
}

Detectors& detectors()
{
    // Never destroyed: a flowgraph's threads may still use it while the process exits.
    static auto* const registry = new Detectors("detector", built_in_detectors());
    return *registry;
}

[[maybe_unused]] const auto& made_at_load = detectors();

Detectors::Choice choose(const std::string& name, const Frame& frame,
                         const Constellation& constellation, const Options& options)
{
    Detectors::Choice choice = detectors().choose(name, frame, constellation, options);
    require(choice.traits.domain != Domain::delay_doppler || frame.knows_only_rows(),
            "the detector ", name,
            " needs the known cells to be the rows after the pilot: use cross_domain");
    require(frame.layers() == 1 || choice.traits.takes_layers, "the detector ", name,
            " takes one layer, not ", frame.layers(), ": use cross_domain or lmmse");
    return choice;
}

} // namespace

std::vector<std::string> detector_names_in(Domain domain)
{
    return detectors().names(domain);
}

std::vector<std::string> detector_names()
{
    return detector_names_in(Domain::delay_doppler);
}

DetectorTraits detector_traits(const std::string& name, const Frame& frame)
{
    return detectors().traits(name, frame);
}

Options check_detector(const std::string& name, const Frame& frame,
                       const Constellation& constellation, const Options& options)
{
    return choose(name, frame, constellation, options).options;
}

std::unique_ptr<Detector> make_detector(const std::string& name, const Frame& frame,
                                        const Constellation& constellation, const Options& options)
{
    return choose(name, frame, constellation, options).make();
}

void register_detector(const std::string& name, DetectorFactory factory)
{
    register_detector_with_traits(name, std::move(factory), {});
}

void register_detector_with_traits(const std::string& name, DetectorFactory factory,
                                   const DetectorTraits& traits)
{
    detectors().set(name, std::move(factory), traits);
}

} // namespace gr::otfs::kernel
