// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/cross_domain.h"

namespace gr::otfs::kernel {

CrossDomain::CrossDomain(const Frame& frame, const Constellation& constellation, int iterations)
    : IterativeDetector(frame, constellation, iterations), equalizer_(frame),
      prior_means_(frame.cells()), posterior_means_(frame.cells())
{
}

void CrossDomain::detect_data(const Observation& observation, const Detection& detection)
{
    equalizer_.observe(observation.grid, observation.channel, observation.noise_var);
    const cfloat* estimates = equalizer_.estimates().data();
    const float* precisions = equalizer_.precisions().data();
    float variance = start_from_priors(observation, prior_means_.data());
    equalizer_.equalize(prior_means_.data(), variance);
    int i = 0;
    for (; i + 1 < iterations(); ++i) {
        const double posterior_var = demap_data(estimates, precisions, observation.priors,
                                                {nullptr, posterior_means_.data(), nullptr});
        record(i, posterior_var, equalizer_.mean_variance());
        if (!feed_back(posterior_var, variance))
            break;
        equalizer_.equalize(prior_means_.data(), variance);
    }
    record(i, conclude(estimates, precisions, observation.priors, detection),
           equalizer_.mean_variance());
}

/// Turns the symbols' posteriors into the equaliser's next prior. Returns false, and keeps the
/// previous prior, if the new one would have a negative variance.
bool CrossDomain::feed_back(double posterior_var, float& variance)
{
    const std::vector<cfloat>& estimates = equalizer_.estimates();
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
