// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/curve_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/estimation/curve_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/blocking-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr int nodes = CurveProblem::nodes;

constexpr ptrdiff_t pair = 2;

using Span = CurveProblem::Span;

HWY_INLINE Floats first_x(const Span& span)
{
    const int rows_before_middle = span.rows.count / 2;
    return hn::Set(df, static_cast<float>(-rows_before_middle));
}

HWY_INLINE void subtract_tap(const Pack* curve, const Pack* sent, const Span& span, int lane,
                             Complexes* residual)
{
    Complexes c[3] = {zeros(), zeros(), zeros()};
    for (int j = 0; j < nodes; ++j)
        for (int p = 0; p < 3; ++p)
            c[p] = scale_add(load(curve[j], lane), hn::Set(df, span.parabolas[p][j]), c[p]);
    const int rows = span.rows.count;
    Floats x = first_x(span);
    for (int l = 0; l < rows; ++l, x = hn::Add(x, hn::Set(df, 1.0F))) {
        const Complexes gain = scale_add(scale_add(c[2], x, c[1]), x, c[0]);
        const Complexes symbol = load(sent[l], lane);
        residual[l] = {
            hn::MulAdd(gain.im, symbol.im, hn::NegMulAdd(gain.re, symbol.re, residual[l].re)),
            hn::NegMulAdd(gain.im, symbol.re, hn::NegMulAdd(gain.re, symbol.im, residual[l].im))};
    }
}

HWY_INLINE void correlate_tap(const Complexes* residual, const Pack* sent, const Span& span,
                              int lane, Pack* correlations)
{
    Complexes sums[3] = {zeros(), zeros(), zeros()};
    Floats x = first_x(span);
    for (int l = 0; l < span.rows.count; ++l, x = hn::Add(x, hn::Set(df, 1.0F))) {
        const Complexes symbol = load(sent[l], lane);
        const Complexes product = multiply({symbol.re, hn::Neg(symbol.im)}, residual[l]);
        const Complexes moment = scale(product, x);
        sums[0] = add(sums[0], product);
        sums[1] = add(sums[1], moment);
        sums[2] = scale_add(moment, x, sums[2]);
    }
    for (int j = 0; j < nodes; ++j) {
        Complexes total = load(correlations[j], lane);
        for (int p = 0; p < 3; ++p)
            total = scale_add(sums[p], hn::Set(df, span.parabolas[p][j]), total);
        store(total, correlations[j], lane);
    }
}

/// The same two for constant gains, on a pair of neighbouring taps. Those share the residual, and
/// the second meets the symbol that the first met a row before.
HWY_INLINE void subtract_steps(const Pack* curves, const Pack* sent, const Span& span, int lane,
                               Complexes* residual)
{
    const auto negated_gain = [&](const Pack* curve) HWY_ATTR {
        Complexes gain = zeros();
        for (int j = 0; j < nodes; ++j)
            gain = scale_add(load(curve[j], lane), hn::Set(df, -span.parabolas[0][j]), gain);
        return gain;
    };
    const Complexes first = negated_gain(curves);
    const Complexes second = negated_gain(curves + nodes);
    Complexes earlier = load(sent[-1], lane);
    for (ptrdiff_t l = 0, rows = span.rows.count; l < rows; ++l) {
        const Complexes symbol = load_once(sent[l], lane);
        const Complexes sum =
            multiply_add(first, symbol, multiply_add(second, earlier, residual[l]));
        residual[l].re = sum.re;
        residual[l].im = sum.im;
        earlier = {symbol.re, symbol.im};
    }
}

HWY_INLINE void correlate_steps(const Complexes* residual, const Pack* sent, const Span& span,
                                int lane, Pack* correlations)
{
    ProductSum first;
    ProductSum second;
    Complexes earlier = load(sent[-1], lane);
    for (ptrdiff_t l = 0, rows = span.rows.count; l < rows; ++l) {
        const Complexes symbol = load_once(sent[l], lane);
        const Complexes left = {in_register(residual[l].re), in_register(residual[l].im)};
        first.add(symbol, left);
        second.add(earlier, left);
        earlier = {symbol.re, symbol.im};
    }
    const auto spread = [&](const Complexes& sum, Pack* totals) HWY_ATTR {
        for (int j = 0; j < nodes; ++j)
            store(scale_add(sum, hn::Set(df, span.parabolas[0][j]), load(totals[j], lane)),
                  totals[j], lane);
    };
    spread(first.conjugated(), correlations);
    spread(second.conjugated(), correlations + nodes);
}

double correlate_curves(const CurveProblem& problem, int group, const Pack* curves,
                        const SlotArray* received, Pack* correlations)
{
    const float* weights = problem.weights;
    double total = 0;
    for (const Span& span : problem.spans) {
        const auto [first, rows] = span.rows;
        // Steps take the taps in pairs.
        const auto for_each_tap = [&, row = first - problem.first_delay](auto visit_pair,
                                                                         auto visit) HWY_ATTR {
            ptrdiff_t curve = 0;
            for (const SlotArray& sent : problem.sent) {
                int d = 0;
                for (; problem.has_steps && d + pair <= problem.taps;
                     d += pair, curve += pair * nodes)
                    visit_pair(curve, sent.at(group, row - d));
                for (; d < problem.taps; ++d, curve += nodes)
                    visit(curve, sent.at(group, row - d));
            }
        };
        for (int lane = 0; lane < Pack::lanes; lane += width) {
            Complexes residual[CurveProblem::longest_span];
            for (int l = 0; l < rows; ++l)
                residual[l] =
                    received != nullptr ? load(*received->at(group, first + l), lane) : zeros();
            for_each_tap(
                [&](ptrdiff_t curve, const Pack* sent)
                    HWY_ATTR { subtract_steps(curves + curve, sent, span, lane, residual); },
                [&](ptrdiff_t curve, const Pack* sent)
                    HWY_ATTR { subtract_tap(curves + curve, sent, span, lane, residual); });
            Floats energy = hn::Zero(df);
            for (int l = 0; l < rows; ++l) {
                const Floats weight = hn::Set(df, weights[l]);
                energy = hn::MulAdd(norm(residual[l]), weight, energy);
                residual[l] = scale(residual[l], weight);
            }
            total += sum_of(energy);
            for_each_tap(
                [&](ptrdiff_t curve, const Pack* sent)
                    HWY_ATTR { correlate_steps(residual, sent, span, lane, correlations + curve); },
                [&](ptrdiff_t curve, const Pack* sent)
                    HWY_ATTR { correlate_tap(residual, sent, span, lane, correlations + curve); });
        }
        weights += rows;
    }
    return total;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(correlate_curves);

double correlate_curves(const CurveProblem& problem, int group, const Pack* curves,
                        const SlotArray* received, Pack* correlations)
{
    return HWY_DYNAMIC_DISPATCH(correlate_curves)(problem, group, curves, received, correlations);
}

} // namespace gr::otfs::kernel
#endif
