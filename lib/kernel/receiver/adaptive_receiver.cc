// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/adaptive_receiver.h"

#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::kernel {

AdaptiveReceiver::AdaptiveReceiver(const Frame& frame, std::string detector, const Options& options)
    : detector_(std::move(detector)), traits_(detector_traits(detector_, frame)),
      options_(traits_.link_options), conditioner_(frame), known_(frame.cells())
{
    options_.insert(options.begin(), options.end());
    OptionReader reader("the detector " + detector_, options_);
    equalizer_ = (traits_.starts_with_one_tap ? one_tap_recipe : lmmse_recipe)(frame, reader)();
    equalizer_->allow_shortcuts();
    first_pass_ = equalizer_.get();
    if (frame.domain() == Domain::time_frequency) {
        const Options no_neighbours = {{"neighbours", 0}};
        OptionReader alone("the detector one_tap", no_neighbours);
        one_tap_ = one_tap_recipe(frame, alone)();
    }
    frame.copy_known(frame.pilot_grid().data(), known_.data());
}

std::unique_ptr<Detector> AdaptiveReceiver::make_detector(const Frame& frame,
                                                          const Constellation& constellation) const
{
    auto detector = kernel::make_detector(detector_, frame, constellation, options_);
    if (auto* const iterative = dynamic_cast<IterativeDetector*>(detector.get()))
        iterative->allow_shortcuts();
    return detector;
}

const Equalizer& AdaptiveReceiver::equalize(const std::vector<Branch>& branches, bool is_quick)
{
    first_pass_ = is_quick && one_tap_ ? one_tap_.get() : equalizer_.get();
    antennas_.clear();
    for (const Branch& branch : branches)
        antennas_.push_back(branch.antenna());
    first_pass_->observe(conditioner_.condition(Observation::of(antennas_)));
    first_pass_->equalize(known_.data(), 1, nullptr);
    return *first_pass_;
}

LoopOutcome AdaptiveReceiver::run(IterativeReceiver::Task task, StoppingRule rule)
{
    // What the truncated pulses leave is neither white nor Gaussian, and can be this strong in a
    // row.
    task.noise_floor = 1e-4F;
    task.first_pass = decodes_first_pass() ? first_pass_ : nullptr;
    return loop_.run(task, rule);
}

} // namespace gr::otfs::kernel
