// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/doppler_centre.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

/// They resolve a gap of a tenth of a cycle.
constexpr int most_lags = 16;
/// Below this share of the mean, a gap is no surer for being deeper.
constexpr double gap_floor = 0.1;
/// Two steady paths leave two gaps alike. The preamble then decides: half a cycle from its
/// frequency costs a gap a factor of e.
constexpr double preamble_weight = 4;
/// A cut that lies this far inside a gap need not move.
constexpr double room = 0.17;

} // namespace

DopplerCentre::DopplerCentre(const Frame& frame) : pilots_(frame)
{
    const int lags = std::min(pilots_.count() - 1, most_lags);
    correlations_.resize(lags);
    // From 2.5 standard deviations under its mean to as many over it.
    noise_contrast_ = std::exp(5 * std::sqrt(0.75 * lags / (pilots_.count() * pilots_.rows())));
    for (int lag = 1; lag <= lags; ++lag) {
        window_.push_back(static_cast<float>(std::pow(std::cos(pi / 2 * lag / (lags + 1)), 2)));
        for (int step = 0; step < steps; ++step)
            phasors_.emplace_back(phasor(-lag * (0.5 + 1.0 * step / steps)));
    }
}

bool DopplerCentre::add_correlations(const cfloat* samples, double share)
{
    const int count = pilots_.count();
    const auto at_lag = [&](int lag) {
        return correlation(pilots_.at(lag), pilots_.at(0), ptrdiff_t{count - lag} * pilots_.rows());
    };
    pilots_.read(samples, count);
    const float energy = at_lag(0).real();
    if (!(energy > 1e-30F && energy < 1e30F))
        return false;
    const cfloat step(phasor(-pilots_.cycles()));
    cfloat factor = static_cast<float>(share) / energy;
    for (int lag = 1; lag <= static_cast<int>(window_.size()); ++lag) {
        factor *= step;
        correlations_[lag - 1] += at_lag(lag) * factor * window_[lag - 1];
    }
    return true;
}

double DopplerCentre::coherence(const cfloat* samples)
{
    double sum = 0;
    std::fill(correlations_.begin(), correlations_.end(), cfloat());
    add_correlations(samples, 1);
    for (const cfloat coefficient : correlations_)
        sum += std::abs(coefficient);
    return sum;
}

/// By Blackman and Tukey.
void DopplerCentre::find_spectrum()
{
    spectrum_.fill(1);
    for (size_t i = 0; i < correlations_.size(); ++i)
        add_scaled(&phasors_[i * steps], 2.0F * correlations_[i], spectrum_.data(), steps);
}

/// A gap is where the spectrum is nearer to its least value than to its mean, or may be noise
/// alone.
void DopplerCentre::find_gaps()
{
    const auto by_power = [](cfloat a, cfloat b) { return a.real() < b.real(); };
    const auto [lowest, highest] =
        std::minmax_element(spectrum_.begin(), spectrum_.end(), by_power);
    const double level = std::max((lowest->real() + 1.0) / 2, noise_contrast_ * lowest->real());
    const auto power = [&](int step) { return double{spectrum_[step % steps].real()}; };
    const auto crossing = [&](int step) {
        return step - (level - power(step)) / (power(step - 1) - power(step));
    };
    gaps_.clear();
    const auto peak = static_cast<int>(highest - spectrum_.begin());
    for (int step = peak + 1; step <= peak + steps && power(peak) > level; ++step) {
        const bool is_inside = power(step) < level;
        const bool was_inside = power(step - 1) < level;
        if (is_inside && !was_inside)
            gaps_.push_back({crossing(step), 0, 0});
        if (is_inside)
            gaps_.back().depth +=
                std::log((1 + gap_floor) / (std::max(power(step), 0.0) + gap_floor)) / steps;
        else if (was_inside)
            gaps_.back().last = crossing(step);
    }
}

const std::vector<double>& DopplerCentre::find(const PerAntenna<Input>& inputs)
{
    centres_.assign(1, 0);
    std::fill(correlations_.begin(), correlations_.end(), cfloat());
    double total = 0;
    for (const Input& input : inputs)
        total += input.weight;
    bool has_pilots = false;
    for (const Input& input : inputs)
        if (input.weight > 0 && add_correlations(input.samples, input.weight / total))
            has_pilots = true;
    if (!has_pilots)
        return centres_;
    find_spectrum();
    find_gaps();
    if (gaps_.empty())
        return centres_;
    const auto centre_of = [](const Gap& gap) {
        return std::remainder((gap.first + gap.last) / (2 * steps), 1.0);
    };
    const auto merit = [&](const Gap& gap) {
        return std::log(gap.depth) - preamble_weight * std::pow(centre_of(gap), 2);
    };
    std::sort(gaps_.begin(), gaps_.end(),
              [&](const Gap& a, const Gap& b) { return merit(a) > merit(b); });
    centres_.resize(gaps_.size());
    std::transform(gaps_.begin(), gaps_.end(), centres_.begin(), centre_of);

    // Any offset gives subcarriers ICI, so there a narrow spectrum is moved to its mean.
    const double preferred = pilots_.are_subcarriers() ? std::arg(correlations_[0]) / (2 * pi) : 0;
    const double half_width = (gaps_[0].last - gaps_[0].first) / (2 * steps);
    if (std::abs(std::remainder(centres_[0] - preferred, 1.0)) < half_width - room)
        centres_[0] = preferred;
    return centres_;
}

} // namespace gr::otfs::kernel
