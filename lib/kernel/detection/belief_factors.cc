// SPDX-License-Identifier: GPL-3.0-or-later
// A row's messages for any constellation, by enumerating the strongest edges' symbols.
#include "kernel/detection/belief_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/belief_factors.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/belief_ops-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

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

float update_factors(const RowUpdate& update)
{
    if (update.points.size() == 2)
        return Factors<2>(update).run();
    return update.points.size() == 4 ? Factors<4>(update).run() : Factors<0>(update).run();
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(update_factors);

float update_factors(const RowUpdate& update)
{
    return HWY_DYNAMIC_DISPATCH(update_factors)(update);
}

} // namespace gr::otfs::kernel
#endif
