// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/graph_detectors.h"
#include "kernel/detection/sparse_graph.h"

namespace gr::otfs::kernel {
namespace {

/// Each row of symbols in turn takes its posterior given the means of all the others. The noise
/// variance includes what is still uncertain of those: with the thermal noise alone, the first
/// pass makes hard decisions at a high SNR, and the iteration stays in that local optimum.
class VariationalBayes : public Detector
{
public:
    VariationalBayes(const Frame& frame, const Constellation& constellation, int edges,
                     int iterations, float damping, double tolerance)
        : Detector(frame, constellation), iterations_(iterations), damping_(damping),
          tolerance_(tolerance), graph_(frame, edges), means_(frame.cells()),
          estimates_(frame.cells()), precisions_(frame.cells()), variances_(frame.M()),
          interference_(frame.M()), step_(frame.N()), weights_(edges)
    {
    }

private:
    void detect_data(const Observation& observation, const Detection& detection) override
    {
        graph_.observe(observation);
        std::fill(means_.begin(), means_.end(), cfloat());
        std::fill(estimates_.begin(), estimates_.end(), cfloat());
        for (std::vector<float>* values : {&precisions_, &variances_, &interference_})
            std::fill(values->begin(), values->end(), 0.0F);
        for (int l = 0; l < frame().M(); ++l)
            adopt_posterior(l, observation.priors, 1);
        for (int i = 0; i < iterations_; ++i) {
            double moved = 0;
            for (int l = 0; l < frame().M(); ++l) {
                estimate(l);
                moved += adopt_posterior(l, observation.priors, damping_);
            }
            if (moved < tolerance_ * tolerance_ * frame().cells())
                break;
        }
        demap_data(estimates_.data(), precisions_.data(), observation.priors, detection.posteriors);
        if (detection.equalized != nullptr)
            std::copy(estimates_.begin(), estimates_.end(), detection.equalized);
    }

    void estimate(int l)
    {
        const ptrdiff_t first = ptrdiff_t{l} * frame().N();
        float* weight = weights_.data();
        for (const Edge& edge : graph_.edges_from(l)) {
            const float others = interference_[edge.row] - std::norm(edge.gain) * variances_[l];
            *weight++ = 1 / (graph_.noise(edge.row) + std::max(others, 0.0F));
        }
        std::fill_n(&precisions_[first], frame().N(),
                    graph_.combine(l, weights_.data(), &means_[first], &estimates_[first]));
    }

    /// Moves a row's moments towards those of its posterior. Returns the squared distance to go.
    double adopt_posterior(int l, const float* priors, float share)
    {
        const int N = frame().N();
        const ptrdiff_t first = ptrdiff_t{l} * N;
        const double variance =
            demap(constellation(), &estimates_[first], &precisions_[first],
                  priors != nullptr ? priors + first * constellation().bits_per_symbol() : nullptr,
                  N, {nullptr, step_.data(), nullptr});
        float distance = 0;
        for (int k = 0; k < N; ++k) {
            const cfloat gap = step_[k] - means_[first + k];
            distance += gap.real() * gap.real() + gap.imag() * gap.imag();
            step_[k] = gap * share;
            means_[first + k] += step_[k];
        }
        graph_.cancel(l, step_.data());
        // The variance of a mixture of the old and the new distribution.
        const auto change =
            static_cast<float>(share * ((variance + (1 - share) * distance) / N - variances_[l]));
        variances_[l] += change;
        for (const Edge& edge : graph_.edges_from(l))
            interference_[edge.row] += std::norm(edge.gain) * change;
        return graph_.edges_from(l).empty() ? 0 : distance;
    }

    int iterations_;
    float damping_;
    double tolerance_;
    SparseGraph graph_;
    std::vector<cfloat> means_;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
    /// The mean variance of each sent row, and what they add up to in each received row.
    std::vector<float> variances_;
    std::vector<float> interference_;
    std::vector<cfloat> step_;
    std::vector<float> weights_;
};

} // namespace

Recipe<Detector> variational_bayes_recipe(const Frame& frame, const Constellation& constellation,
                                          OptionReader& options)
{
    const int edges = options.whole("edges", 64, 1, 4096);
    const int iterations = options.whole("iterations", 20, 1, 1000);
    const auto damping = static_cast<float>(options.real("damping", 0.7, 0.01, 1));
    const double tolerance = options.real("tolerance", 0.01, 0, 1);
    return recipe_for<VariationalBayes>(frame, constellation, edges, iterations, damping,
                                        tolerance);
}

} // namespace gr::otfs::kernel
