// SPDX-License-Identifier: GPL-3.0-or-later
// A row's messages for two opposite points, in closed form. A message is one log ratio, and it
// changes the first point's belief alone.
#include "kernel/detection/belief_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/belief_signs.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/belief_ops-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

HWY_INLINE Floats within(Floats value, float limit)
{
    return hn::Min(at_least(value, -limit), hn::Set(df, limit));
}

/// log cosh((b - c) / 2) - log cosh((b + c) / 2)
HWY_INLINE Floats log_cosh_ratio(Floats b, Floats c)
{
    const Floats u = decay(hn::Sub(b, c));
    const Floats w = decay(hn::Add(b, c));
    // log((1 + u) / (1 + w)) is 2 atanh(z), and |z| <= 1/3.
    const Floats z = hn::Div(hn::Sub(u, w), hn::Add(hn::Add(u, w), hn::Set(df, 2.0F)));
    Floats sum = hn::Set(df, 2.0F / 9);
    for (const float term : {2.0F / 7, 2.0F / 5, 2.0F / 3, 2.0F})
        sum = hn::MulAdd(sum, hn::Mul(z, z), hn::Set(df, term));
    return hn::MulSub(sum, z, hn::CopySign(hn::Min(hn::Abs(b), hn::Abs(c)), hn::Xor(b, c)));
}

/// What the symbol +-1 on an edge adds to a cell.
struct SignTerm {
    Complexes gain;
    /// log P(+1) / P(-1)
    Floats prior;
    Floats mean;
    /// Twice the variance.
    Floats spread;
};

/// A Gaussian in the plane: its mean and twice its covariance.
struct Plane {
    Complexes mean;
    Floats xx;
    Floats yy;
    Floats xy;

    HWY_INLINE Plane with(const SignTerm& term) const
    {
        const Complexes& g = term.gain;
        const Complexes wide = scale(g, term.spread);
        return {scale_add(g, term.mean, mean), hn::MulAdd(wide.re, g.re, xx),
                hn::MulAdd(wide.im, g.im, yy), hn::MulAdd(wide.re, g.im, xy)};
    }

    HWY_INLINE Plane without(const SignTerm& term) const
    {
        return with({term.gain, term.prior, hn::Neg(term.mean), hn::Neg(term.spread)});
    }

    /// -4 times the inverse of the matrix, whose eigenvalues are at least `noise`, times z.
    HWY_INLINE Complexes solve(const Complexes& z, float noise) const
    {
        const Floats a = at_least(xx, noise);
        const Floats b = at_least(yy, noise);
        const Floats least = hn::Mul(hn::Max(a, b), hn::Set(df, noise));
        const Floats determinant = hn::Max(hn::NegMulAdd(xy, xy, hn::Mul(a, b)), least);
        return scale(Complexes{hn::NegMulAdd(xy, z.im, hn::Mul(b, z.re)),
                               hn::NegMulAdd(xy, z.re, hn::Mul(a, z.im))},
                     hn::Div(hn::Set(df, -4.0F), determinant));
    }
};

HWY_INLINE Floats inner(const Complexes& a, const Complexes& b)
{
    return hn::MulAdd(a.re, b.re, hn::Mul(a.im, b.im));
}

float update_signs(const RowUpdate& row)
{
    const RowUpdate update = row;
    const std::vector<Edge>& edges = update.graph.edges_into(update.row);
    const auto degree = static_cast<ptrdiff_t>(edges.size());
    const ptrdiff_t stride = update.graph.stride();
    const float noise = update.graph.noise(update.row);
    const cfloat* residual = update.graph.residual(update.row);
    const bool paired = update.enumeration.joint > 1 && degree > 1;
    update.scratch.resize(std::max(update.scratch.size(), 4 * edges.size()));
    auto* terms = reinterpret_cast<SignTerm*>(update.scratch.data());
    auto* gains = reinterpret_cast<cfloat*>(terms + degree);
    for (ptrdiff_t e = 0; e < degree; ++e)
        gains[e] = edges[e].gain * update.points[0];
    const Floats one = hn::Set(df, 1.0F);
    Floats seen = hn::Zero(df);
    for (int k = 0; k < update.N; k += width) {
        float* messages = update.messages + k * degree;
        Plane all{subtract(zeros(), load(residual + k, width)), hn::Zero(df), hn::Zero(df),
                  hn::Zero(df)};
        for (ptrdiff_t e = 0; e < degree; ++e) {
            const Edge& edge = edges[e];
            const int first = update.N - edge.shift + k;
            const float* beliefs = update.beliefs + 2 * stride * edge.source + first;
            const Floats belief = hn::Sub(hn::LoadU(df, beliefs), hn::LoadU(df, beliefs + stride));
            const Floats prior = hn::Sub(belief, hn::LoadU(df, messages + e * width));
            const Floats odds = decay(prior);
            Floats mean = hn::CopySign(hn::Div(hn::Sub(one, odds), hn::Add(one, odds)), prior);
            if (update.sent != nullptr) {
                float* sent = update.sent + k * degree + e * width;
                mean = hn::MulAdd(mean, hn::Set(df, update.damping),
                                  hn::Mul(hn::LoadU(df, sent), hn::Set(df, 1 - update.damping)));
                hn::StoreU(mean, df, sent);
            }
            const Floats variance = at_least(hn::NegMulAdd(mean, mean, one), 0);
            terms[e] = {multiply(broadcast(gains[e]), load(edge.phases + first, width)), prior,
                        mean, hn::Add(variance, variance)};
            all = all.with(terms[e]);
        }
        seen = hn::Add(seen,
                       hn::IfThenElseZero(hn::FirstN(df, update.N - k), hn::Add(all.xx, all.yy)));
        all.xx = hn::Add(all.xx, hn::Set(df, noise));
        all.yy = hn::Add(all.yy, hn::Set(df, noise));
        for (ptrdiff_t e = 0; e < degree; ++e) {
            const SignTerm& partner = terms[paired && e == 0 ? 1 : 0];
            Plane rest = all.without(terms[e]);
            if (paired)
                rest = rest.without(partner);
            const Complexes filter = rest.solve(terms[e].gain, noise);
            Floats message = inner(filter, rest.mean);
            if (paired) {
                const Floats pull = hn::Add(inner(rest.solve(partner.gain, noise), rest.mean),
                                            within(partner.prior, -least_prior));
                message = hn::Sub(message, log_cosh_ratio(pull, inner(filter, partner.gain)));
            }
            message = within(message, paired ? -least_message : max_llr);
            hn::StoreU(hn::Sub(message, hn::LoadU(df, messages + e * width)), df,
                       update.changes + e * stride + k);
            hn::StoreU(message, df, messages + e * width);
        }
    }
    apply_changes(update, 1);
    return sum_of(seen) / 2;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(update_signs);

float update_signs(const RowUpdate& update)
{
    return HWY_DYNAMIC_DISPATCH(update_signs)(update);
}

} // namespace gr::otfs::kernel
#endif
