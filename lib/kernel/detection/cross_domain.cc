// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/cross_domain.h"

namespace gr::otfs::kernel {

namespace {

float* data_or_null(std::vector<float>& values)
{
    return values.empty() ? nullptr : values.data();
}

} // namespace

CrossDomain::CrossDomain(const Frame& frame, const Constellation& constellation,
                         const Recipe<Equalizer>& equalizer, int iterations)
    : IterativeDetector(frame, constellation, iterations), equalizer_(equalizer()),
      prior_means_(frame.cells()), posterior_means_(frame.cells()),
      prior_vars_(equalizer_->resolves_cells() ? frame.cells() : 0), posterior_vars_(prior_vars_)
{
}

void CrossDomain::detect_data(const Observation& observation, const Detection& detection)
{
    equalizer_->observe(observation);
    const cfloat* estimates = equalizer_->estimates().data();
    const float* precisions = equalizer_->precisions().data();
    float* const variances = data_or_null(prior_vars_);
    float variance = start_from_priors(observation, prior_means_.data(), variances);
    equalizer_->equalize(prior_means_.data(), variance, variances);
    int i = 0;
    for (; i + 1 < iterations(); ++i) {
        const double posterior_var =
            demap_data(estimates, precisions, observation.priors,
                       {nullptr, posterior_means_.data(), nullptr, data_or_null(posterior_vars_)});
        record(i, posterior_var, equalizer_->mean_variance());
        if (equalizer_->resolves_cells())
            feed_back_each_cell();
        else if (!feed_back(posterior_var, variance))
            break;
        equalizer_->equalize(prior_means_.data(), variance, variances);
    }
    record(i, conclude(estimates, precisions, observation.priors, detection),
           equalizer_->mean_variance());
}

/// Turns the symbols' posteriors into the equaliser's next prior. Returns false, and keeps the
/// previous prior, if the new one would have a negative variance.
bool CrossDomain::feed_back(double posterior_var, float& variance)
{
    const std::vector<cfloat>& estimates = equalizer_->estimates();
    // The part of the posterior mean that only repeats the equaliser's own message.
    const auto echo = static_cast<float>(posterior_var / equalizer_->mean_variance());
    if (!(echo < 0.999F))
        return false;
    const float gain = 1 / (1 - echo);
    for (const CellRun run : frame().data_runs())
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
            prior_means_[cell] = (posterior_means_[cell] - echo * estimates[cell]) * gain;
    variance = static_cast<float>(posterior_var) * gain;
    return true;
}

/// The same with each cell's own variances: expectation propagation.
void CrossDomain::feed_back_each_cell()
{
    // One cell's posterior is often wider than its message. Of the limits tried on OFDM with QPSK
    // to 64-QAM, this gave the fewest errors, and did better than damping or than keeping the
    // prior.
    constexpr float largest_echo = 0.8F;
    const std::vector<cfloat>& estimates = equalizer_->estimates();
    const std::vector<float>& precisions = equalizer_->precisions();
    for (const CellRun run : frame().data_runs()) {
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell) {
            const float echo = std::min(posterior_vars_[cell] * precisions[cell], largest_echo);
            const float gain = 1 / (1 - echo);
            prior_means_[cell] = (posterior_means_[cell] - echo * estimates[cell]) * gain;
            prior_vars_[cell] = posterior_vars_[cell] * gain;
        }
    }
}

} // namespace gr::otfs::kernel
