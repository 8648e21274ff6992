// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/unitary_amp.h"

namespace gr::otfs::kernel {

UnitaryAmp::UnitaryAmp(const Frame& frame, const Constellation& constellation,
                       const Recipe<Equalizer>& equalizer, int iterations)
    : IterativeDetector(frame, constellation, iterations), equalizer_(equalizer()),
      means_(frame.cells()), corrected_(frame.cells()), steps_(frame.cells()),
      estimates_(frame.cells()), precisions_(frame.cells())
{
}

void UnitaryAmp::detect_data(const Observation& observation, const Detection& detection)
{
    equalizer_->observe(observation);
    float variance = start_from_priors(observation, means_.data());
    corrected_ = means_;
    for (int i = 0; i < iterations(); ++i) {
        if (i > 0)
            subtract_onsager_term(variance);
        estimate(variance);
        const double estimate_var = equalizer_->mean_variance() + variance;
        variance = static_cast<float>(
            i + 1 < iterations()
                ? demap_data(estimates_.data(), precisions_.data(), observation.priors,
                             {nullptr, means_.data(), nullptr})
                : conclude(estimates_.data(), precisions_.data(), observation.priors, detection));
        record(i, variance, estimate_var);
    }
}

// Given the prior m, the equaliser's estimate is m + u / e, and its variance is 1 / e - v.
void UnitaryAmp::estimate(float variance)
{
    equalizer_->equalize(corrected_.data(), variance, nullptr);
    for (size_t cell = 0; cell < means_.size(); ++cell) {
        steps_[cell] = equalizer_->estimates()[cell] - corrected_[cell];
        estimates_[cell] = means_[cell] + steps_[cell];
        precisions_[cell] = 1 / (1 / equalizer_->precisions()[cell] + variance);
    }
}

void UnitaryAmp::subtract_onsager_term(float variance)
{
    // In known cells the steps are zero. A share above 1 would amplify them from round to round.
    for (size_t cell = 0; cell < means_.size(); ++cell)
        corrected_[cell] =
            means_[cell] - std::min(variance * precisions_[cell], 1.0F) * steps_[cell];
}

} // namespace gr::otfs::kernel
