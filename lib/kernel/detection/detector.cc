// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/detector.h>

#include "kernel/detection/cross_domain.h"
#include "kernel/detection/exhaustive_search.h"
#include "kernel/detection/graph_detectors.h"
#include "kernel/detection/pilot_canceller.h"
#include "kernel/detection/rake.h"
#include "kernel/detection/unitary_amp.h"
#include "kernel/detection/zero_forcing.h"
#include "kernel/registry.h"
#include "kernel/simd/flush_denormals.h"

#include <gnuradio/otfs/kernel/registration.h>

namespace gr::otfs::kernel {

Detector::Detector(const Frame& frame, Constellation constellation)
    : frame_(frame), constellation_(std::move(constellation)), pilot_grid_(frame.pilot_grid())
{
    if (frame.superimposes_pilot())
        pilot_canceller_ = std::make_shared<PilotCanceller>(frame);
}

void Detector::detect(const Observation& observation, const Detection& detection)
{
    const Frame& other = observation.channel.frame();
    require(other.M() == frame_.M() && other.N() == frame_.N() && other.prefix() == frame_.prefix(),
            "the channel belongs to another frame than the detector");
    require(observation.noise_var >= 0 && std::isfinite(observation.noise_var), "noise_var is ",
            observation.noise_var, ": use a finite variance of 0 or more");
    const FlushDenormals flush;
    Observation complete = observation;
    if (complete.known == nullptr)
        complete.known = pilot_grid_.data();
    if (pilot_canceller_)
        complete.grid = pilot_canceller_->cancel(observation.grid, observation.channel);
    detect_data(complete, detection);

    const ptrdiff_t first = ptrdiff_t{frame_.known_rows().first} * frame_.N();
    const ptrdiff_t count = ptrdiff_t{frame_.known_rows().count} * frame_.N();
    const DemapOutputs& out = detection.posteriors;
    for (cfloat* symbols : {out.means, out.decisions, detection.equalized})
        if (symbols != nullptr)
            std::copy_n(complete.known + first, count, symbols + first);
    const int bits = constellation_.bits_per_symbol();
    if (out.llrs != nullptr)
        std::fill_n(out.llrs + first * bits, count * bits, 0.0F);
}

double Detector::demap_data(const cfloat* observed, const float* precisions, const float* priors,
                            const DemapOutputs& out) const
{
    const RowRange known = frame_.known_rows();
    const int bits = constellation_.bits_per_symbol();
    double variance = 0;
    for (const RowRange rows :
         {RowRange{0, known.first}, {known.end(), frame_.M() - known.end()}}) {
        const ptrdiff_t first = ptrdiff_t{rows.first} * frame_.N();
        variance += demap(constellation_, observed + first, precisions + first,
                          priors != nullptr ? priors + first * bits : nullptr,
                          ptrdiff_t{rows.count} * frame_.N(), out.advanced(first, bits));
    }
    return variance / frame_.data_cells();
}

namespace {

using Detectors = Registry<Detector, Frame, Constellation>;

std::vector<Detectors::BuiltIn> built_in_detectors()
{
    return {
        {"zf",
         [](const Frame& frame, const Constellation& constellation, OptionReader& /*options*/) {
             return std::make_unique<ZeroForcing>(frame, constellation);
         }},
        {"lmmse",
         [](const Frame& frame, const Constellation& constellation, OptionReader& /*options*/) {
             return std::make_unique<CrossDomain>(frame, constellation, 1);
         }},
        {"mrc",
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             const int iterations = options.whole("iterations", 50, 1, 1000);
             const auto damping = static_cast<float>(options.real("damping", 1, 0.01, 1));
             return std::make_unique<Rake>(frame, constellation, iterations, damping);
         }},
        {"uamp",
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             // Its variance falls as 1 / iterations, until that resolves neighbouring points.
             const int usual = constellation.bits_per_symbol() > 6 ? 40 : 10;
             return std::make_unique<UnitaryAmp>(frame, constellation,
                                                 options.whole("iterations", usual, 1, 1000));
         }},
        {"cross_domain",
         [](const Frame& frame, const Constellation& constellation, OptionReader& options) {
             return std::make_unique<CrossDomain>(frame, constellation,
                                                  options.whole("iterations", 5, 1, 1000));
         }},
        {"ml",
         [](const Frame& frame, const Constellation& constellation, OptionReader& /*options*/) {
             return std::make_unique<ExhaustiveSearch>(frame, constellation);
         }},
        {"map", make_map},
        {"hybrid", make_hybrid},
        {"mp", make_message_passing},
        {"vb", make_variational_bayes},
    };
}

Detectors& detectors()
{
    // Never destroyed: a flowgraph's threads may still use it while the process exits.
    static auto* const registry = new Detectors("detector", built_in_detectors());
    return *registry;
}

} // namespace

std::vector<std::string> detector_names()
{
    return detectors().names();
}

void register_detector(const std::string& name, DetectorFactory factory)
{
    detectors().set(name, std::move(factory));
}

std::unique_ptr<Detector> make_detector(const std::string& name, const Frame& frame,
                                        const Constellation& constellation, const Options& options)
{
    return detectors().make(name, frame, constellation, options);
}

} // namespace gr::otfs::kernel
