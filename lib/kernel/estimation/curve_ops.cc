// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/curve_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/estimation/curve_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr int nodes = CurveProblem::nodes;

HWY_INLINE void subtract_tap(const Pack* curve, const Pack* sent, const float* node_weights,
                             int rows, int lane, Pack* residual)
{
    Complexes values[nodes];
    for (int j = 0; j < nodes; ++j)
        values[j] = load(curve[j], lane);
    for (int l = 0; l < rows; ++l, node_weights += nodes) {
        Complexes gain = scale(values[0], hn::Set(df, node_weights[0]));
#pragma GCC unroll 8
        for (int j = 1; j < nodes; ++j)
            gain = scale_add(values[j], hn::Set(df, node_weights[j]), gain);
        store(subtract(load(residual[l], lane), multiply(gain, load(sent[l], lane))), residual[l],
              lane);
    }
}

HWY_INLINE void correlate_tap(const Pack* residual, const Pack* sent, const float* node_weights,
                              int rows, int lane, Pack* curve)
{
    Complexes sums[nodes];
    for (Complexes& sum : sums)
        sum = zeros();
    for (int l = 0; l < rows; ++l, node_weights += nodes) {
        const Complexes symbol = load(sent[l], lane);
        const Complexes product =
            multiply({symbol.re, hn::Neg(symbol.im)}, load(residual[l], lane));
#pragma GCC unroll 8
        for (int j = 0; j < nodes; ++j)
            sums[j] = scale_add(product, hn::Set(df, node_weights[j]), sums[j]);
    }
    for (int j = 0; j < nodes; ++j)
        store(sums[j], curve[j], lane);
}

double correlate_curves(const CurveProblem& problem, int group, Pack* curves, Pack* residual)
{
    const int rows = problem.rows.count;
    const Pack* latest = problem.sent.at(group, problem.rows.first - problem.first_delay);
    double total = 0;
    for (int lane = 0; lane < Pack::lanes; lane += width) {
        for (ptrdiff_t d = 0; d < problem.taps; ++d)
            subtract_tap(curves + d * nodes, latest - d, problem.node_weights, rows, lane,
                         residual);
        Floats energy = hn::Zero(df);
        for (int l = 0; l < rows; ++l) {
            const Complexes value = load(residual[l], lane);
            const Floats weight = hn::Set(df, problem.weights[l]);
            energy = hn::MulAdd(norm(value), weight, energy);
            store(scale(value, weight), residual[l], lane);
        }
        total += sum_of(energy);
        for (ptrdiff_t d = 0; d < problem.taps; ++d)
            correlate_tap(residual, latest - d, problem.node_weights, rows, lane,
                          curves + d * nodes);
    }
    return total;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(correlate_curves);

double correlate_curves(const CurveProblem& problem, int group, Pack* curves, Pack* residual)
{
    return HWY_DYNAMIC_DISPATCH(correlate_curves)(problem, group, curves, residual);
}

} // namespace gr::otfs::kernel
#endif
