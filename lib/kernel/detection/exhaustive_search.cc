// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/exhaustive_search.h"

#include <limits>

namespace gr::otfs::kernel {
namespace {

constexpr double impossible = std::numeric_limits<double>::lowest();

/// log(exp(a) + exp(b))
double log_sum(double a, double b)
{
    const double gap = std::abs(a - b);
    return std::max(a, b) + (gap < 30 ? std::log1p(std::exp(-gap)) : 0);
}

bool has_bit(size_t label, int bit, int bits)
{
    return ((label >> (bits - 1 - bit)) & 1) != 0;
}

} // namespace

void ExhaustiveSearch::check_size(const Frame& frame, const Constellation& constellation)
{
    const int bits = frame.data_cells() * constellation.bits_per_symbol();
    require(bits <= most_bits, "the detector ml would try 2^", bits,
            " candidates for each frame, and its limit is 2^", most_bits,
            ": use a smaller frame or constellation, or the detector cross_domain");
}

ExhaustiveSearch::ExhaustiveSearch(const Frame& frame, const Constellation& constellation)
    : Detector(frame, constellation), equations_(frame), trial_(frame.cells()), grid_(frame.cells())
{
    for (const CellRun run : frame.data_runs())
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
            cells_.push_back(cell);
    const size_t count = cells_.size();
    gram_.resize(count * count);
    matched_.resize((count + 1) * count);
    priors_.resize(count * constellation.points().size());
    marginals_.resize(priors_.size());
    labels_.resize(count);
    best_labels_.resize(count);
}

void ExhaustiveSearch::detect_data(const Observation& observation, const Detection& detection)
{
    build_model(observation);
    std::fill(marginals_.begin(), marginals_.end(), impossible);
    best_metric_ = impossible;
    search(0, 0);
    for (size_t symbol = 0; symbol < cells_.size(); ++symbol)
        write_symbol(symbol, detection);
}

void ExhaustiveSearch::build_model(const Observation& observation)
{
    const size_t count = cells_.size();
    equations_.observe(observation);
    frame().copy_known(observation.known, trial_.data());
    equations_.match_grid(trial_.data(), grid_.data());
    for (size_t i = 0; i < count; ++i)
        matched_[i] = cdouble(grid_[cells_[i]]) / equations_.noise();
    for (size_t j = 0; j < count; ++j) {
        trial_[cells_[j]] = 1;
        equations_.match_grid(trial_.data(), grid_.data());
        trial_[cells_[j]] = 0;
        for (size_t i = 0; i < count; ++i)
            gram_[j * count + i] = matched_[i] - cdouble(grid_[cells_[i]]) / equations_.noise();
    }

    std::fill(priors_.begin(), priors_.end(), 0.0);
    if (observation.priors == nullptr)
        return;
    const size_t size = constellation().points().size();
    const int bits = constellation().bits_per_symbol();
    for (size_t i = 0; i < priors_.size(); ++i)
        for (int bit = 0; bit < bits; ++bit)
            if (has_bit(i % size, bit, bits))
                priors_[i] += std::clamp(observation.priors[cells_[i / size] * bits + bit],
                                         -max_llr, max_llr);
}

/// Given the symbols before this one and their `metric`, returns the log of the summed
/// probabilities of all frames that begin so. The metric is (2 Re(x^H H^H r) - |H x|^2) / N0.
double ExhaustiveSearch::search(size_t symbol, double metric)
{
    const size_t count = cells_.size();
    if (symbol == count) {
        if (metric > best_metric_) {
            best_metric_ = metric;
            best_labels_ = labels_;
        }
        return metric;
    }
    const std::vector<cfloat>& points = constellation().points();
    const cdouble* column = &gram_[symbol * count];
    cdouble* matched = &matched_[symbol * count];
    double total = impossible;
    for (size_t label = 0; label < points.size(); ++label) {
        const cdouble x = points[label];
        const size_t entry = symbol * points.size() + label;
        const double gain = 2 * (std::conj(x) * matched[symbol]).real() -
                            column[symbol].real() * std::norm(x) + priors_[entry];
        for (size_t i = symbol + 1; i < count; ++i)
            matched[count + i] = matched[i] - column[i] * x;
        labels_[symbol] = label;
        const double branch = search(symbol + 1, metric + gain);
        marginals_[entry] = log_sum(marginals_[entry], branch);
        total = log_sum(total, branch);
    }
    return total;
}

void ExhaustiveSearch::write_symbol(size_t symbol, const Detection& detection) const
{
    const std::vector<cfloat>& points = constellation().points();
    const int bits = constellation().bits_per_symbol();
    const double* marginals = &marginals_[symbol * points.size()];
    const DemapOutputs out = detection.posteriors.advanced(cells_[symbol], bits);
    for (int bit = 0; out.llrs != nullptr && bit < bits; ++bit) {
        double one = impossible;
        double zero = impossible;
        for (size_t label = 0; label < points.size(); ++label) {
            double& side = has_bit(label, bit, bits) ? one : zero;
            side = log_sum(side, marginals[label]);
        }
        out.llrs[bit] = static_cast<float>(std::clamp<double>(one - zero, -max_llr, max_llr));
    }
    const double peak = *std::max_element(marginals, marginals + points.size());
    cdouble sum;
    double weight = 0;
    for (size_t label = 0; label < points.size(); ++label) {
        const double chance = std::exp(marginals[label] - peak);
        sum += chance * cdouble(points[label]);
        weight += chance;
    }
    if (out.means != nullptr)
        *out.means = cfloat(sum / weight);
    if (out.decisions != nullptr)
        *out.decisions = points[best_labels_[symbol]];
    if (detection.equalized != nullptr)
        detection.equalized[cells_[symbol]] = cfloat(sum / weight);
}

} // namespace gr::otfs::kernel
