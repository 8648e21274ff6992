// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loop of DataCorrelator.
#include <gnuradio/otfs/kernel/waveform/slot_array.h>

namespace gr::otfs::kernel {

struct CurveProblem {
    /// Enough to follow half a cycle in a slot to 1e-3.
    static constexpr int nodes = 6;

    static constexpr int longest_span = 32;

    /// A few rows, over which a curve is as good as a parabola. That halves the work for each row.
    struct Span {
        RowRange rows;
        /// What each node adds to the coefficient of x^p, where x is 0 at row `rows.count / 2`.
        float parabolas[3][nodes];
    };

    /// One for each layer, whose curves follow each other.
    const std::vector<SlotArray>& sent;
    int first_delay;
    int taps;
    const std::vector<Span>& spans;
    /// One for each row of the spans.
    const float* weights;
    /// Whether a curve may be taken as constant over each span, which halves the work again.
    bool has_steps;
};

/// For one group of slots: subtracts the response of curves[d * nodes + j] from the spans' rows of
/// `received` (zeros if null), weighs what is left, and adds its correlations with the curves to
/// `correlations`. Returns its weighted energy.
double correlate_curves(const CurveProblem& problem, int group, const Pack* curves,
                        const SlotArray* received, Pack* correlations);

} // namespace gr::otfs::kernel
