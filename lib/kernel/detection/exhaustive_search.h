// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/normal_equations.h"
#include <gnuradio/otfs/kernel/detection/detector.h>

namespace gr::otfs::kernel {

/// Tries every frame that could have been sent. The decisions are the most probable frame, and the
/// LLRs and means are the exact marginals.
class ExhaustiveSearch : public Detector
{
public:
    static constexpr int most_bits = 20;

    ExhaustiveSearch(const Frame& frame, const Constellation& constellation);

    static void check_size(const Frame& frame, const Constellation& constellation);

    bool combines_antennas() const override { return true; }

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    void build_model(const Observation& observation);
    double search(size_t symbol, double metric);
    void write_symbol(size_t symbol, const Detection& detection) const;

    NormalEquations equations_;
    /// The grid cell of each unknown symbol.
    std::vector<ptrdiff_t> cells_;
    std::vector<cfloat> trial_;
    std::vector<cfloat> grid_;
    /// Row j is column j of H^H H / N0, between the unknown symbols.
    std::vector<cdouble> gram_;
    /// Row j is H^H (r - H x) / N0, where x holds the symbols before j.
    std::vector<cdouble> matched_;
    /// Logarithms, for each symbol and label.
    std::vector<double> priors_;
    std::vector<double> marginals_;
    std::vector<size_t> labels_;
    std::vector<size_t> best_labels_;
    double best_metric_ = 0;
};

} // namespace gr::otfs::kernel
