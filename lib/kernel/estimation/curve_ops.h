// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loop of DataCorrelator.
#include <gnuradio/otfs/kernel/slot_array.h>

namespace gr::otfs::kernel {

struct CurveProblem {
    /// Enough to follow half a cycle in a slot to 1e-3.
    static constexpr int nodes = 6;

    const SlotArray& sent;
    RowRange rows;
    int first_delay;
    int taps;
    /// For each of `rows`: its weight, and what each node adds to a curve there.
    const float* weights;
    const float* node_weights;
};

/// For one group of slots: subtracts the response of curves[d * nodes + j] from `residual`, weighs
/// it, and replaces the curves by its correlations with them. Returns its weighted energy.
double correlate_curves(const CurveProblem& problem, int group, Pack* curves, Pack* residual);

} // namespace gr::otfs::kernel
