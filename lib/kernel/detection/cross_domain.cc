// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/cross_domain.h"

namespace gr::otfs::kernel {

CrossDomain::CrossDomain(const Frame& frame, const Constellation& constellation, int iterations)
    : Detector(frame, constellation), iterations_(iterations), equalizer_(frame),
      prior_means_(frame.cells()), posterior_means_(frame.cells()), no_precision_(frame.cells())
{
}

void CrossDomain::detect_data(const Observation& observation, const Detection& detection)
{
    equalizer_.observe(observation.grid, observation.channel, observation.noise_var);
    float variance = start_from_priors(observation);
    equalizer_.equalize(prior_means_.data(), variance);
    for (int i = 1; i < iterations_ && feed_back(observation.priors, variance); ++i)
        equalizer_.equalize(prior_means_.data(), variance);

    const std::vector<cfloat>& estimates = equalizer_.estimates();
    demap_data(estimates.data(), equalizer_.precisions().data(), observation.priors,
               detection.posteriors);
    if (detection.equalized != nullptr)
        std::copy(estimates.begin(), estimates.end(), detection.equalized);
}

/// Sets the prior means, and returns their variance.
float CrossDomain::start_from_priors(const Observation& observation)
{
    const ptrdiff_t first_known = ptrdiff_t{frame().known_rows().first} * frame().N();
    std::fill(prior_means_.begin(), prior_means_.end(), cfloat());
    std::copy_n(observation.known + first_known, frame().known_rows().count * frame().N(),
                prior_means_.begin() + first_known);
    if (observation.priors == nullptr)
        return 1;
    return static_cast<float>(demap_data(observation.grid, no_precision_.data(), observation.priors,
                                         {nullptr, prior_means_.data(), nullptr}));
}

/// Turns the symbols' posteriors into the equaliser's next prior. Returns false, and keeps the
/// previous prior, if the new one would have a negative variance.
bool CrossDomain::feed_back(const float* priors, float& variance)
{
    const std::vector<cfloat>& estimates = equalizer_.estimates();
    const double posterior_var = demap_data(estimates.data(), equalizer_.precisions().data(),
                                            priors, {nullptr, posterior_means_.data(), nullptr});
    // The part of the posterior mean that only repeats the equaliser's own message.
    const auto echo = static_cast<float>(posterior_var / equalizer_.mean_variance());
    if (!(echo < 0.999F))
        return false;
    const float gain = 1 / (1 - echo);
    const int N = frame().N();
    for (int l = 0; l < frame().M(); ++l)
        if (!frame().known_rows().contains(l))
            for (int cell = l * N; cell < (l + 1) * N; ++cell)
                prior_means_[cell] = (posterior_means_[cell] - echo * estimates[cell]) * gain;
    variance = static_cast<float>(posterior_var) * gain;
    return true;
}

} // namespace gr::otfs::kernel
