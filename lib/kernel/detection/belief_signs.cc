// SPDX-License-Identifier: GPL-3.0-or-later
// A row's messages for two opposite points, in closed form. A message is one log ratio.
//
// A cell's steps form one long chain, so each is done for the whole row before the next. The
// processor can then overlap several vectors of cells.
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

/// What the symbols +-1 on an edge add to a vector of cells.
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

    /// Member by member, since GCC copies a structure in halves, which a whole load must wait for.
    HWY_INLINE void set(const Plane& other)
    {
        mean.re = other.mean.re;
        mean.im = other.mean.im;
        xx = other.xx;
        yy = other.yy;
        xy = other.xy;
    }

    HWY_INLINE Plane with(const SignTerm& term) const
    {
        const Complexes& g = term.gain;
        const Complexes wide = scale(g, term.spread);
        return {scale_add(g, term.mean, mean), hn::MulAdd(wide.re, g.re, xx),
                hn::MulAdd(wide.im, g.im, yy), hn::MulAdd(wide.re, g.im, xy)};
    }

    HWY_INLINE Plane without(const SignTerm& term) const
    {
        const Complexes& g = term.gain;
        const Complexes wide = scale(g, term.spread);
        return {{hn::NegMulAdd(g.re, term.mean, mean.re), hn::NegMulAdd(g.im, term.mean, mean.im)},
                hn::NegMulAdd(wide.re, g.re, xx),
                hn::NegMulAdd(wide.im, g.im, yy),
                hn::NegMulAdd(wide.re, g.im, xy)};
    }

    HWY_INLINE Complexes times_adjugate(const Complexes& z) const
    {
        return {hn::NegMulAdd(xy, z.im, hn::Mul(yy, z.re)),
                hn::NegMulAdd(xy, z.re, hn::Mul(xx, z.im))};
    }

    /// What turns that into -4 times the inverse. No eigenvalue is under `noise`.
    HWY_INLINE Floats inverse_factor(Floats noise) const
    {
        const Floats least = hn::Mul(hn::Max(hn::Max(xx, yy), noise), noise);
        return hn::Div(hn::Set(df, -4.0F), hn::Max(hn::NegMulAdd(xy, xy, hn::Mul(xx, yy)), least));
    }
};

HWY_INLINE Floats inner(const Complexes& a, const Complexes& b)
{
    return hn::MulAdd(a.re, b.re, hn::Mul(a.im, b.im));
}

/// Reads the beliefs in an edge's symbols, a vector of its cells at a time.
class BeliefReader
{
public:
    HWY_INLINE BeliefReader(const RowUpdate& update, const Edge& edge)
        : line_(update.signs[edge.source].ratios), N_(update.N),
          place_(update.signs[edge.source].shift - edge.shift)
    {
        place_ += place_ < 0 ? N_ : 0;
    }

    HWY_INLINE Floats next()
    {
        const Floats beliefs = hn::LoadU(df, line_ + place_);
        place_ += place_ + width < N_ ? width : width - N_;
        return beliefs;
    }

private:
    const float* line_;
    ptrdiff_t N_;
    ptrdiff_t place_;
};

class SignRow
{
public:
    HWY_INLINE explicit SignRow(const RowUpdate& update)
        : update_(update), edges_(update.graph.edges_into(update.row).data()),
          degree_(static_cast<ptrdiff_t>(update.graph.edges_into(update.row).size())),
          vectors_((update.N + width - 1) / width), noise_(update.graph.noise(update.row))
    {
        const size_t bytes = (degree_ * sizeof(SignTerm) + sizeof(Plane) + sizeof(Pull)) *
                             static_cast<size_t>(vectors_);
        update.scratch.resize(std::max(update.scratch.size(), bytes / sizeof(Pack) + 1));
        terms_ = reinterpret_cast<SignTerm*>(update.scratch.data());
        planes_ = reinterpret_cast<Plane*>(terms_ + degree_ * vectors_);
        pulls_ = reinterpret_cast<Pull*>(planes_ + vectors_);
    }

    HWY_INLINE float update()
    {
        for (ptrdiff_t e = 0; e < degree_; ++e) {
            find_odds(e);
            find_moments(e);
            find_gains(e);
        }
        const float seen = add_terms();
        const bool paired = update_.enumeration.joint > 1 && degree_ > 1;
        if (paired)
            take_out_strongest();
        for (ptrdiff_t e = 0; e < degree_; ++e) {
            if (paired)
                send_beside_partner(e);
            else
                send_alone(e);
        }
        return seen;
    }

private:
    /// The log-likelihood of a symbol and its partner, as (own s + partner t + coupling s t) / 2.
    struct Pull {
        Floats own;
        Floats partner;
        Floats coupling;
    };

    HWY_INLINE SignTerm* terms_of(ptrdiff_t e) const { return terms_ + e * vectors_; }
    HWY_INLINE float* line_of(float* array, ptrdiff_t e) const
    {
        return array + e * vectors_ * width;
    }

    /// The mean holds exp(-|prior|) for the next step.
    HWY_INLINE void find_odds(ptrdiff_t e) const
    {
        BeliefReader beliefs(update_, edges_[e]);
        const float* message = line_of(update_.messages, e);
        for (SignTerm *term = terms_of(e), *end = term + vectors_; term != end;
             ++term, message += width) {
            const Floats prior = hn::Sub(beliefs.next(), hn::LoadU(df, message));
            term->prior = prior;
            term->mean = decay(prior);
        }
    }

    HWY_INLINE void find_moments(ptrdiff_t e) const
    {
        const Floats one = hn::Set(df, 1.0F);
        const Floats damping = hn::Set(df, update_.damping);
        float* sent = update_.sent != nullptr ? line_of(update_.sent, e) : nullptr;
        for (SignTerm *term = terms_of(e), *end = term + vectors_; term != end; ++term) {
            Floats mean = hn::CopySignToAbs(
                hn::Div(hn::Sub(one, term->mean), hn::Add(one, term->mean)), term->prior);
            if (sent != nullptr) {
                mean =
                    hn::MulAdd(mean, damping, hn::Mul(hn::LoadU(df, sent), hn::Sub(one, damping)));
                hn::StoreU(mean, df, sent);
                sent += width;
            }
            term->mean = mean;
            term->spread = at_least(hn::NegMulAdd(hn::Add(mean, mean), mean, hn::Add(one, one)), 0);
        }
    }

    HWY_INLINE void find_gains(ptrdiff_t e) const
    {
        const Edge& edge = edges_[e];
        const Complexes gain = broadcast(edge.gain * update_.points[0]);
        const cfloat* phases = edge.phases + update_.N - edge.shift;
        const bool wraps = edge.phases[1] != cfloat(1);
        for (SignTerm *term = terms_of(e), *end = term + vectors_; term != end;
             ++term, phases += width) {
            const Complexes turned = wraps ? multiply(gain, load(phases, width)) : gain;
            term->gain.re = turned.re;
            term->gain.im = turned.im;
        }
    }

    /// Returns the summed variance of the interference.
    HWY_INLINE float add_terms() const
    {
        const cfloat* residual = update_.graph.residual(update_.row);
        const Floats noise = hn::Set(df, noise_);
        Floats seen = hn::Zero(df);
        for (ptrdiff_t v = 0; v < vectors_; ++v) {
            Plane all{subtract(zeros(), load(residual + v * width, width)), hn::Zero(df),
                      hn::Zero(df), hn::Zero(df)};
            for (ptrdiff_t e = 0; e < degree_; ++e)
                all.set(all.with(terms_of(e)[v]));
            seen = hn::Add(seen, hn::IfThenElseZero(hn::FirstN(df, update_.N - v * width),
                                                    hn::Add(all.xx, all.yy)));
            all.xx = hn::Add(all.xx, noise);
            all.yy = hn::Add(all.yy, noise);
            planes_[v].set(all);
        }
        return sum_of(seen) / 2;
    }

    HWY_INLINE void take_out_strongest() const
    {
        for (ptrdiff_t v = 0; v < vectors_; ++v)
            planes_[v].set(planes_[v].without(terms_[v]));
    }

    /// Stores message(v) for each vector, and the beliefs with it in the order of these cells.
    template <class Message>
    HWY_INLINE void send(ptrdiff_t e, Message message) const
    {
        BeliefReader beliefs(update_, edges_[e]);
        SignBeliefs& source = update_.signs[edges_[e].source];
        float* const messages = line_of(update_.messages, e);
        float* const line = source.spare;
        for (ptrdiff_t v = 0, end = vectors_; v < end; ++v) {
            const Floats value = message(v);
            const Floats prior = hn::Sub(beliefs.next(), hn::LoadU(df, messages + v * width));
            hn::StoreU(hn::Add(prior, value), df, line + v * width);
            hn::StoreU(value, df, messages + v * width);
        }
        if (update_.N >= width)
            hn::StoreU(hn::LoadU(df, line), df, line + update_.N);
        else
            source.repeat_start(line, update_.N);
        source = {line, source.ratios, edges_[e].shift};
    }

    HWY_INLINE void send_alone(ptrdiff_t e) const
    {
        const SignTerm* const terms = terms_of(e);
        const Floats noise = hn::Set(df, noise_);
        send(e, [&](ptrdiff_t v) HWY_ATTR {
            const Plane rest = planes_[v].without(terms[v]);
            const Floats pull = inner(rest.times_adjugate(terms[v].gain), rest.mean);
            return within(hn::Mul(pull, rest.inverse_factor(noise)), max_llr);
        });
    }

    /// The strongest edge is every other's partner, and the second is its own. Those two share
    /// their pulls.
    HWY_INLINE void send_beside_partner(ptrdiff_t e) const
    {
        const SignTerm* const terms = terms_of(std::max<ptrdiff_t>(e, 1));
        const Floats noise = hn::Set(df, noise_);
        for (ptrdiff_t v = 0; e != 1 && v < vectors_; ++v) {
            const Plane rest = planes_[v].without(terms[v]);
            const Floats factor = rest.inverse_factor(noise);
            const Complexes filter = rest.times_adjugate(terms_[v].gain);
            pulls_[v].own = hn::Mul(inner(rest.times_adjugate(terms[v].gain), rest.mean), factor);
            pulls_[v].partner = hn::Mul(inner(filter, rest.mean), factor);
            pulls_[v].coupling = hn::Mul(inner(filter, terms[v].gain), factor);
        }
        const SignTerm* const partners = terms_of(e == 0 ? 1 : 0);
        const auto own = e == 0 ? &Pull::partner : &Pull::own;
        const auto other = e == 0 ? &Pull::own : &Pull::partner;
        send(e, [&](ptrdiff_t v) HWY_ATTR {
            const Floats pull = hn::Add(pulls_[v].*other, within(partners[v].prior, -least_prior));
            return within(hn::Sub(pulls_[v].*own, log_cosh_ratio(pull, pulls_[v].coupling)),
                          -least_message);
        });
    }

    const RowUpdate update_;
    const Edge* edges_;
    ptrdiff_t degree_;
    ptrdiff_t vectors_;
    float noise_;
    SignTerm* terms_;
    Plane* planes_;
    Pull* pulls_;
};

float update_signs(const RowUpdate& update)
{
    return SignRow(update).update();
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
