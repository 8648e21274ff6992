// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/belief_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/belief_rows.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

// Floors of log probabilities. A message is a posterior less a prior, so the first two add up to
// the third, which is near the end of float32's range.
constexpr float least_prior = -30;
constexpr float least_message = -50;
constexpr float least_exponent = -80;

HWY_INLINE Floats at_least(Floats value, float least)
{
    return hn::Max(value, hn::Set(df, least));
}

HWY_INLINE Floats weight_of(Floats score, Floats best)
{
    return hn::Exp(df, at_least(hn::Sub(score, best), least_exponent));
}

/// A complex Gaussian that need not be circular, as interference from BPSK is not.
struct Gaussian {
    Complexes mean;
    /// E|z - mean|^2
    Floats variance;
    /// E (z - mean)^2
    Complexes pseudo;
};

HWY_INLINE Gaussian without(const Gaussian& sum, const Gaussian& term)
{
    return {subtract(sum.mean, term.mean), hn::Sub(sum.variance, term.variance),
            subtract(sum.pseudo, term.pseudo)};
}

/// The real-linear map after which a Gaussian's log density is -|z|^2.
class Whitener
{
public:
    HWY_INLINE Whitener(const Gaussian& gaussian, float noise)
    {
        const Floats real = at_least(hn::Add(gaussian.variance, gaussian.pseudo.re), noise);
        const Floats imag = hn::Sub(gaussian.variance, gaussian.pseudo.re);
        re_ = hn::ApproximateReciprocalSqrt(real);
        re_ = refined(re_, real);
        slope_ = hn::Mul(gaussian.pseudo.im, hn::Mul(re_, re_));
        const Floats left = at_least(hn::NegMulAdd(slope_, gaussian.pseudo.im, imag), noise);
        im_ = refined(hn::ApproximateReciprocalSqrt(left), left);
    }

    HWY_INLINE Complexes operator()(const Complexes& z) const
    {
        return {hn::Mul(z.re, re_), hn::Mul(hn::NegMulAdd(slope_, z.re, z.im), im_)};
    }

private:
    /// Newton's step towards 1 / sqrt(value).
    HWY_INLINE static Floats refined(Floats root, Floats value)
    {
        const Floats half = hn::Mul(hn::Mul(value, root), hn::Set(df, 0.5F));
        return hn::Mul(root, hn::NegMulAdd(half, root, hn::Set(df, 1.5F)));
    }

    Floats re_;
    Floats im_;
    Floats slope_;
};

/// Adds the changes of a row's messages, `lines` for each edge, to the beliefs.
HWY_INLINE void apply_changes(const RowUpdate& update, ptrdiff_t lines)
{
    const std::vector<Edge>& edges = update.graph.edges_into(update.row);
    const auto size = static_cast<ptrdiff_t>(update.points.size());
    const ptrdiff_t stride = update.graph.stride();
    const int N = update.N;
    for (ptrdiff_t line = 0; line < static_cast<ptrdiff_t>(edges.size()) * lines; ++line)
        std::copy_n(update.changes + line * stride, N, update.changes + line * stride + N);
    const float* changes = update.changes;
    for (const Edge& edge : edges) {
        for (ptrdiff_t i = 0; i < lines; ++i, changes += stride) {
            float* beliefs = update.beliefs + (edge.source * size + i) * stride;
            const float* shifted = changes + edge.shift;
            for (int k = 0; k < N; k += width)
                hn::StoreU(hn::Add(hn::LoadU(df, beliefs + k), hn::LoadU(df, shifted + k)), df,
                           beliefs + k);
            std::copy_n(beliefs, N, beliefs + N);
        }
    }
}

/// The factor nodes of one row. FixedSize is the constellation's size, or 0 for any.
template <int FixedSize>
class Factors
{
public:
    HWY_INLINE explicit Factors(const RowUpdate& update)
        : update_(update), edges_(update.graph.edges_into(update.row)),
          degree_(static_cast<int>(edges_.size())),
          joint_(std::min(update.enumeration.joint, degree_)), stride_(update.graph.stride()),
          noise_(update.graph.noise(update.row)), points_(update.points.data())
    {
        size_t states = 1;
        for (int e = 0; e < joint_; ++e)
            states *= size();
        const size_t vectors = (size() + 7) * edges_.size() + size() + 3 * states;
        update.scratch.resize(std::max(update.scratch.size(), vectors / 2 + 1));
        terms_ = reinterpret_cast<Gaussian*>(update.scratch.data());
        gains_ = reinterpret_cast<Complexes*>(terms_ + degree_);
        errors_ = gains_ + degree_;
        scores_ = reinterpret_cast<Floats*>(errors_ + states);
        priors_ = scores_ + states;
        marginal_ = priors_ + degree_ * size();
    }

    HWY_INLINE float run()
    {
        Floats seen = hn::Zero(df);
        for (k_ = 0; k_ < update_.N; k_ += width) {
            // The mean is that of the interference less the received value.
            Gaussian all{subtract(zeros(), load(update_.graph.residual(update_.row) + k_, width)),
                         hn::Zero(df), zeros()};
            for (int e = 0; e < degree_; ++e) {
                const Gaussian term = terms_[e] = listen(e);
                all = {add(all.mean, term.mean), hn::Add(all.variance, term.variance),
                       add(all.pseudo, term.pseudo)};
            }
            seen = hn::Add(seen, hn::IfThenElseZero(hn::FirstN(df, update_.N - k_), all.variance));
            all.variance = hn::Add(all.variance, hn::Set(df, noise_));
            answer(all, joint_ - 1, joint_ - 1, true);
            for (int e = joint_; e < degree_; ++e)
                answer(all, update_.enumeration.beside, e, false);
        }
        apply_changes(update_, size());
        return sum_of(seen);
    }

private:
    HWY_INLINE ptrdiff_t size() const
    {
        return FixedSize != 0 ? FixedSize : static_cast<ptrdiff_t>(update_.points.size());
    }

    HWY_INLINE ptrdiff_t slot(int e, ptrdiff_t point) const
    {
        return (ptrdiff_t{k_} * degree_ + ptrdiff_t{e} * width) * size() + point * width;
    }

    /// Takes the symbols' message along an edge. Returns the moments of what the edge adds.
    HWY_INLINE Gaussian listen(int e)
    {
        const Edge& edge = edges_[e];
        const int first = update_.N - edge.shift + k_;
        const float* beliefs = update_.beliefs + edge.source * size() * stride_ + first;
        Floats* priors = priors_ + e * size();
        Floats best = hn::Set(df, -3e38F);
        for (ptrdiff_t i = 0; i < size(); ++i) {
            priors[i] = hn::Sub(hn::LoadU(df, beliefs + i * stride_),
                                hn::LoadU(df, update_.messages + slot(e, i)));
            best = hn::Max(best, priors[i]);
        }
        for (ptrdiff_t i = 0; i < size(); ++i)
            priors[i] = at_least(hn::Sub(priors[i], best), least_prior);
        const Floats share = hn::Div(hn::Set(df, 1.0F), weigh(priors));

        Gaussian symbol{zeros(), hn::Zero(df), zeros()};
        for (ptrdiff_t i = 0; i < size(); ++i) {
            Floats p = hn::Mul(marginal_[i], share);
            if (update_.sent != nullptr) {
                float* sent = update_.sent + slot(e, i);
                p = hn::MulAdd(p, hn::Set(df, update_.damping),
                               hn::Mul(hn::LoadU(df, sent), hn::Set(df, 1 - update_.damping)));
                hn::StoreU(p, df, sent);
                if (joint_ > 1 && (e < joint_ || update_.enumeration.beside > 0))
                    priors[i] = at_least(hn::Log(df, p), least_prior);
            }
            const Complexes point = broadcast(points_[i]);
            symbol = {scale_add(point, p, symbol.mean), hn::MulAdd(norm(point), p, symbol.variance),
                      scale_add(multiply(point, point), p, symbol.pseudo)};
        }
        const Complexes gain = gains_[e] =
            multiply(broadcast(edge.gain), load(edge.phases + first, width));
        return {multiply(gain, symbol.mean),
                hn::Mul(norm(gain), at_least(hn::Sub(symbol.variance, norm(symbol.mean)), 0)),
                multiply(multiply(gain, gain),
                         subtract(symbol.pseudo, multiply(symbol.mean, symbol.mean)))};
    }

    /// marginal_ = exp(priors), whose largest is 0. Returns their sum.
    HWY_INLINE Floats weigh(const Floats* priors)
    {
        if constexpr (FixedSize == 2) {
            const Floats one = hn::Set(df, 1.0F);
            const Floats lesser = hn::Exp(df, hn::Add(priors[0], priors[1]));
            const auto second = hn::Lt(priors[0], priors[1]);
            marginal_[0] = hn::IfThenElse(second, lesser, one);
            marginal_[1] = hn::IfThenElse(second, one, lesser);
            return hn::Add(one, lesser);
        }
        Floats total = hn::Zero(df);
        for (ptrdiff_t i = 0; i < size(); ++i) {
            marginal_[i] = hn::Exp(df, priors[i]);
            total = hn::Add(total, marginal_[i]);
        }
        return total;
    }

    /// Enumerates the `strong` first edges and `target`. Sends the message along `target`, and
    /// along the strong edges if `to_all`.
    HWY_INLINE void answer(const Gaussian& all, int strong, int target, bool to_all)
    {
        Gaussian rest = without(all, terms_[target]);
        for (int e = 0; e < strong; ++e)
            rest = without(rest, terms_[e]);
        const Whitener whiten(rest, noise_);
        if (strong == 0) {
            for (ptrdiff_t i = 0; i < size(); ++i)
                marginal_[i] = hn::Neg(
                    norm(whiten(add(rest.mean, multiply(gains_[target], broadcast(points_[i]))))));
            // A tighter floor would let two weak edges outvote a strong one.
            send(target, joint_ == 1 ? -max_llr : least_message);
            return;
        }
        errors_[0] = whiten(rest.mean);
        scores_[0] = hn::Zero(df);
        ptrdiff_t states = 1;
        for (int e = 0; e <= strong; ++e, states *= size())
            branch(e < strong ? e : target, states, whiten);
        Floats best = hn::Set(df, -3e38F);
        for (ptrdiff_t s = 0; s < states; ++s) {
            scores_[s] = hn::Sub(scores_[s], norm(errors_[s]));
            best = hn::Max(best, scores_[s]);
        }
        for (ptrdiff_t s = 0; s < states; ++s)
            scores_[s] = weight_of(scores_[s], best);
        for (int e = strong; e >= (to_all ? 0 : strong); --e) {
            states /= size();
            sum_out(e < strong ? e : target, states);
        }
    }

    /// Extends each of `states` combinations by an edge's symbol, as the index's highest digit.
    HWY_INLINE void branch(int e, ptrdiff_t states, const Whitener& whiten)
    {
        for (ptrdiff_t i = size() - 1; i >= 0; --i) {
            const Complexes step = whiten(multiply(gains_[e], broadcast(points_[i])));
            const Floats prior = priors_[e * size() + i];
            for (ptrdiff_t s = 0; s < states; ++s) {
                errors_[i * states + s] = add(errors_[s], step);
                scores_[i * states + s] = hn::Add(scores_[s], prior);
            }
        }
    }

    /// Sends the message of the highest digit's edge, and leaves the weights of the other digits.
    HWY_INLINE void sum_out(int e, ptrdiff_t states)
    {
        for (ptrdiff_t i = 0; i < size(); ++i) {
            Floats sum = hn::Zero(df);
            for (ptrdiff_t s = 0; s < states; ++s) {
                const Floats weight = scores_[i * states + s];
                sum = hn::Add(sum, weight);
                if (i > 0)
                    scores_[s] = hn::Add(scores_[s], weight);
            }
            marginal_[i] = hn::Sub(hn::Log(df, sum), priors_[e * size() + i]);
        }
        send(e, least_message);
    }

    /// Makes marginal_ the edge's message.
    HWY_INLINE void send(int e, float least)
    {
        Floats best = marginal_[0];
        for (ptrdiff_t i = 1; i < size(); ++i)
            best = hn::Max(best, marginal_[i]);
        for (ptrdiff_t i = 0; i < size(); ++i) {
            const Floats message = at_least(hn::Sub(marginal_[i], best), least);
            float* stored = update_.messages + slot(e, i);
            hn::StoreU(hn::Sub(message, hn::LoadU(df, stored)), df,
                       update_.changes + (e * size() + i) * stride_ + k_);
            hn::StoreU(message, df, stored);
        }
    }

    const RowUpdate update_;
    const std::vector<Edge>& edges_;
    const int degree_;
    const int joint_;
    const ptrdiff_t stride_;
    const float noise_;
    const cfloat* points_;
    /// The first Doppler bin of the vector in hand.
    int k_ = 0;
    Gaussian* terms_;
    Complexes* gains_;
    Complexes* errors_;
    Floats* scores_;
    Floats* priors_;
    Floats* marginal_;
};

/// exp(-|x|) to 4e-6 of itself, and no less than exp(least_prior).
HWY_INLINE Floats decay(Floats x)
{
    const Floats power =
        hn::Mul(hn::Min(hn::Abs(x), hn::Set(df, -least_prior)), hn::Set(df, -1.442695041F));
    const auto whole = hn::NearestInt(power);
    const Floats part = hn::Sub(power, hn::ConvertTo(df, whole));
    Floats sum = hn::Set(df, 1.333355815e-3F);
    for (const float term : {9.618129108e-3F, 5.550410866e-2F, 0.240226507F, 0.693147181F, 1.0F})
        sum = hn::MulAdd(sum, part, hn::Set(df, term));
    const hn::RebindToSigned<decltype(df)> di;
    return hn::BitCast(df, hn::Add(hn::BitCast(di, sum), hn::ShiftLeft<23>(whole)));
}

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

/// The closed form of Factors for two opposite points. A message is one log ratio, and it changes
/// the first point's belief alone.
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

float update_row(const RowUpdate& update)
{
    if (message_size(update.points, update.enumeration, update.sent != nullptr) == 1)
        return update_signs(update);
    if (update.points.size() == 2)
        return Factors<2>(update).run();
    return update.points.size() == 4 ? Factors<4>(update).run() : Factors<0>(update).run();
}

/// The log of the summed exp(beliefs) of the points whose label & mask is `value`.
HWY_INLINE Floats log_sum(const float* beliefs, ptrdiff_t stride, int size, int mask, int value)
{
    Floats best = hn::LoadU(df, beliefs + value * stride);
    if (size == 2)
        return best;
    for (int i = 0; i < size; ++i)
        if ((i & mask) == value)
            best = hn::Max(best, hn::LoadU(df, beliefs + i * stride));
    Floats sum = hn::Zero(df);
    for (int i = 0; i < size; ++i)
        if ((i & mask) == value)
            sum = hn::Add(sum, weight_of(hn::LoadU(df, beliefs + i * stride), best));
    return hn::Add(best, hn::Log(df, sum));
}

void read_beliefs(const Constellation& constellation, const float* beliefs, int stride, int count,
                  const DemapOutputs& out)
{
    const std::vector<cfloat>& points = constellation.points();
    const auto size = static_cast<int>(points.size());
    const int bits = constellation.bits_per_symbol();
    for (int k = 0; k < count; k += width) {
        const int used = std::min(width, count - k);
        Floats best = hn::Set(df, -3e38F);
        Complexes decision = zeros();
        for (int i = 0; i < size; ++i) {
            const Floats belief = hn::LoadU(df, beliefs + ptrdiff_t{i} * stride + k);
            const auto better = hn::Gt(belief, best);
            const Complexes point = broadcast(points[i]);
            decision = {hn::IfThenElse(better, point.re, decision.re),
                        hn::IfThenElse(better, point.im, decision.im)};
            best = hn::Max(best, belief);
        }
        Floats total = hn::Zero(df);
        Complexes sum = zeros();
        for (int i = 0; i < size; ++i) {
            const Floats weight =
                decay(hn::Sub(hn::LoadU(df, beliefs + ptrdiff_t{i} * stride + k), best));
            total = hn::Add(total, weight);
            sum = scale_add(broadcast(points[i]), weight, sum);
        }
        store(scale(sum, hn::Div(hn::Set(df, 1.0F), total)), out.means + k, used);
        if (out.decisions != nullptr)
            store(decision, out.decisions + k, used);
        for (int bit = 0; out.llrs != nullptr && bit < bits; ++bit) {
            const int mask = 1 << (bits - 1 - bit);
            const Floats llr = hn::Sub(log_sum(beliefs + k, stride, size, mask, mask),
                                       log_sum(beliefs + k, stride, size, mask, 0));
            HWY_ALIGN float llrs[width];
            hn::Store(hn::Clamp(llr, hn::Set(df, -max_llr), hn::Set(df, max_llr)), df, llrs);
            if (bits == 1 && used == width) {
                hn::StoreU(hn::Load(df, llrs), df, out.llrs + k);
                continue;
            }
            for (int lane = 0; lane < used; ++lane)
                out.llrs[(k + lane) * bits + bit] = llrs[lane];
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(update_row);
HWY_EXPORT(read_beliefs);

float update_row(const RowUpdate& update)
{
    return HWY_DYNAMIC_DISPATCH(update_row)(update);
}

void read_beliefs(const Constellation& constellation, const float* beliefs, int stride, int count,
                  const DemapOutputs& out)
{
    HWY_DYNAMIC_DISPATCH(read_beliefs)(constellation, beliefs, stride, count, out);
}

} // namespace gr::otfs::kernel
#endif
