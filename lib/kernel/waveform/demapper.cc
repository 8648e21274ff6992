// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/constellation.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/waveform/demapper.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// The posteriors of one vector of symbols, built up part by part.
class SymbolPosteriors
{
public:
    HWY_INLINE SymbolPosteriors(const Complexes& observed, Floats precision, const float* priors,
                                int bits, int count)
        : mean(zeros()), decision(zeros()), variance(hn::Zero(df)), observed_(observed),
          precision_(precision), has_priors_(priors != nullptr)
    {
        for (int bit = 0; has_priors_ && bit < bits; ++bit)
            for (int lane = 0; lane < width; ++lane)
                priors_[bit][lane] =
                    lane < count ? std::clamp(priors[lane * bits + bit], -max_llr, max_llr) : 0;
    }

    HWY_INLINE void add_part(const Constellation::Part& part, const DemapOutputs& wanted)
    {
        const Floats best = score_points(part);
        if (wanted.wants_moments() || (wanted.llrs != nullptr && part.bits.size() > 1))
            for (size_t i = 0; i < part.points.size(); ++i)
                weights_[i] = hn::Exp(df, hn::Max(hn::Sub(scores_[i], best), hn::Set(df, -80.0F)));
        if (wanted.wants_moments())
            add_moments(part);
        if (wanted.llrs != nullptr)
            for (size_t i = 0; i < part.bits.size(); ++i)
                hn::Store(hn::Clamp(llr(part, i), hn::Set(df, -max_llr), hn::Set(df, max_llr)), df,
                          llrs[part.bits[i]]);
    }

    Complexes mean;
    Complexes decision;
    Floats variance;
    HWY_ALIGN float llrs[Constellation::max_bits][width];

private:
    static size_t mask_of(const Constellation::Part& part, size_t bit)
    {
        return size_t{1} << (part.bits.size() - 1 - bit);
    }

    /// Scores each point a with (2*Re(conj(a)*y) - |a|^2) / variance + its prior. Returns the best.
    HWY_INLINE Floats score_points(const Constellation::Part& part)
    {
        Floats best = hn::Set(df, -3e38F);
        Complexes best_point = zeros();
        for (size_t i = 0; i < part.points.size(); ++i) {
            const cfloat a = part.points[i];
            Floats score = hn::Set(df, -a.real() * a.real() - a.imag() * a.imag());
            score = hn::MulAdd(hn::Set(df, 2 * a.real()), observed_.re, score);
            score = hn::Mul(hn::MulAdd(hn::Set(df, 2 * a.imag()), observed_.im, score), precision_);
            for (size_t bit = 0; has_priors_ && bit < part.bits.size(); ++bit)
                if ((i & mask_of(part, bit)) != 0)
                    score = hn::Add(score, hn::Load(df, priors_[part.bits[bit]]));
            scores_[i] = score;
            const auto better = hn::Gt(score, best);
            best = hn::Max(score, best);
            best_point = {hn::IfThenElse(better, hn::Set(df, a.real()), best_point.re),
                          hn::IfThenElse(better, hn::Set(df, a.imag()), best_point.im)};
        }
        decision = add(decision, best_point);
        return best;
    }

    HWY_INLINE void add_moments(const Constellation::Part& part)
    {
        Floats total = hn::Zero(df);
        Complexes sum = zeros();
        for (size_t i = 0; i < part.points.size(); ++i) {
            total = hn::Add(total, weights_[i]);
            sum = scale_add(broadcast(part.points[i]), weights_[i], sum);
        }
        const Floats reciprocal = hn::Div(hn::Set(df, 1.0F), total);
        const Complexes part_mean = scale(sum, reciprocal);
        // About the mean, since E|a|^2 - |E a|^2 cancels when one point is nearly certain.
        Floats spread = hn::Zero(df);
        for (size_t i = 0; i < part.points.size(); ++i)
            spread = hn::MulAdd(norm(subtract(broadcast(part.points[i]), part_mean)), weights_[i],
                                spread);
        mean = add(mean, part_mean);
        variance = hn::MulAdd(spread, reciprocal, variance);
    }

    HWY_INLINE Floats llr(const Constellation::Part& part, size_t bit) const
    {
        if (part.bits.size() == 1)
            return hn::Sub(scores_[1], scores_[0]);
        Floats sums[2] = {hn::Zero(df), hn::Zero(df)};
        Floats bests[2] = {hn::Set(df, -3e38F), hn::Set(df, -3e38F)};
        for (size_t i = 0; i < part.points.size(); ++i) {
            const int value = (i & mask_of(part, bit)) != 0 ? 1 : 0;
            sums[value] = hn::Add(sums[value], weights_[i]);
            bests[value] = hn::Max(bests[value], scores_[i]);
        }
        // Where the losing weights underflow, the best score of each side takes over.
        const Floats max_log = hn::Sub(bests[1], bests[0]);
        return hn::IfThenElse(hn::Gt(hn::Abs(max_log), hn::Set(df, 60.0F)), max_log,
                              hn::Log(df, hn::Div(sums[1], sums[0])));
    }

    Complexes observed_;
    Floats precision_;
    bool has_priors_;
    HWY_ALIGN float priors_[Constellation::max_bits][width];
    Floats scores_[1 << Constellation::max_bits];
    Floats weights_[1 << Constellation::max_bits];
};

/// Limits a value to +-bound, and turns NaN into zero.
HWY_INLINE Floats bounded(Floats value, float bound)
{
    return hn::IfThenElseZero(hn::Eq(value, value),
                              hn::Clamp(value, hn::Set(df, -bound), hn::Set(df, bound)));
}

/// One vector of observations, made finite.
struct Observed {
    HWY_INLINE Observed(const cfloat* values, const float* precisions, ptrdiff_t first, int used)
        : y(zeros()), precision(hn::Zero(df))
    {
        if (precisions == nullptr)
            return;
        precisions += first;
        const Complexes raw = load(values + first, used);
        y = {bounded(raw.re, 1e18F), bounded(raw.im, 1e18F)};
        if (HWY_LIKELY(used == width)) {
            precision = bounded(hn::LoadU(df, precisions), 1e12F);
        } else {
            HWY_ALIGN float padded[width] = {};
            std::copy_n(precisions, used, padded);
            precision = bounded(hn::Load(df, padded), 1e12F);
        }
    }

    Complexes y;
    Floats precision;
};

/// Writes one vector of moments where they are wanted, and returns the variances of its symbols.
HWY_INLINE Floats store_moments(const Complexes& mean, Floats variance, const DemapOutputs& out,
                                ptrdiff_t first, int used)
{
    if (out.means != nullptr)
        store(mean, out.means + first, used);
    if (out.variances != nullptr && HWY_LIKELY(used == width)) {
        hn::StoreU(variance, df, out.variances + first);
    } else if (out.variances != nullptr) {
        HWY_ALIGN float padded[width];
        hn::Store(variance, df, padded);
        std::copy_n(padded, used, out.variances + first);
    }
    return hn::IfThenElseZero(hn::FirstN(df, used), variance);
}

/// An axis with two levels, whose posterior has a closed form.
class BinaryAxis
{
public:
    HWY_INLINE BinaryAxis(float zero, float one)
        : zero_(hn::Set(df, zero)), one_(hn::Set(df, one)), slope_(hn::Set(df, 2 * (one - zero))),
          offset_(hn::Set(df, zero * zero - one * one))
    {
    }

    HWY_INLINE Floats llr(Floats y, Floats precision) const
    {
        return hn::Mul(hn::MulAdd(y, slope_, offset_), precision);
    }

    HWY_INLINE Floats decision(Floats llr) const
    {
        return hn::IfThenElse(hn::Gt(llr, hn::Zero(df)), one_, zero_);
    }

    /// Returns the mean, and adds to `variance`.
    HWY_INLINE Floats moments(Floats llr, Floats& variance) const
    {
        const Floats odds = decay(llr, 80);
        const Floats error = hn::Div(odds, hn::Add(odds, hn::Set(df, 1.0F)));
        const Floats likely = decision(llr);
        const Floats step = hn::Sub(hn::Add(zero_, one_), hn::Add(likely, likely));
        const Floats shift = hn::Mul(step, error);
        variance = hn::MulAdd(shift, hn::Sub(step, shift), variance);
        return hn::Add(likely, shift);
    }

private:
    Floats zero_;
    Floats one_;
    Floats slope_;
    Floats offset_;
};

/// Whether the first of two bits sets the real part, and the second the imaginary part.
bool is_qpsk(const Constellation& constellation)
{
    return constellation.bits_per_symbol() == 2 && constellation.parts().size() == 2 &&
           constellation.parts()[0].bits[0] == 0;
}

/// A symbol's two LLRs lie in memory as its two parts do, so they are moved as complex numbers.
double demap_qpsk(const Constellation& constellation, const cfloat* observed,
                  const float* precisions, const cfloat* priors, ptrdiff_t count, DemapOutputs out)
{
    const std::vector<Constellation::Part>& parts = constellation.parts();
    const BinaryAxis real(parts[0].points[0].real(), parts[0].points[1].real());
    const BinaryAxis imag(parts[1].points[0].imag(), parts[1].points[1].imag());
    const Floats limit = hn::Set(df, max_llr);
    Floats variances = hn::Zero(df);
    for (ptrdiff_t i = 0; i < count; i += width) {
        const int used = static_cast<int>(std::min<ptrdiff_t>(width, count - i));
        const auto [y, precision] = Observed(observed, precisions, i, used);
        Complexes llrs = {real.llr(y.re, precision), imag.llr(y.im, precision)};
        if (priors != nullptr) {
            const Complexes prior = load(priors + i, used);
            llrs = add(llrs, {bounded(prior.re, max_llr), bounded(prior.im, max_llr)});
        }
        if (out.llrs != nullptr)
            store({hn::Clamp(llrs.re, hn::Neg(limit), limit),
                   hn::Clamp(llrs.im, hn::Neg(limit), limit)},
                  reinterpret_cast<cfloat*>(out.llrs) + i, used);
        if (out.wants_moments()) {
            Floats variance = hn::Zero(df);
            const Complexes mean = {real.moments(llrs.re, variance),
                                    imag.moments(llrs.im, variance)};
            variances = hn::Add(variances, store_moments(mean, variance, out, i, used));
        }
        if (out.decisions != nullptr)
            store({real.decision(llrs.re), imag.decision(llrs.im)}, out.decisions + i, used);
    }
    return sum_of(variances);
}

double demap(const Constellation& constellation, const cfloat* observed, const float* precisions,
             const float* priors, ptrdiff_t count, const DemapOutputs& out)
{
    if (is_qpsk(constellation))
        return demap_qpsk(constellation, observed, precisions,
                          reinterpret_cast<const cfloat*>(priors), count, out);
    const int bits = constellation.bits_per_symbol();
    Floats variances = hn::Zero(df);
    for (ptrdiff_t i = 0; i < count; i += width) {
        const int used = static_cast<int>(std::min<ptrdiff_t>(width, count - i));
        const auto [y, precision] = Observed(observed, precisions, i, used);
        SymbolPosteriors posteriors(y, precision, priors != nullptr ? priors + i * bits : nullptr,
                                    bits, used);
        for (const Constellation::Part& part : constellation.parts())
            posteriors.add_part(part, out);

        if (out.wants_moments())
            variances = hn::Add(variances,
                                store_moments(posteriors.mean, posteriors.variance, out, i, used));
        if (out.decisions != nullptr)
            store(posteriors.decision, out.decisions + i, used);
        for (int bit = 0; out.llrs != nullptr && bit < bits; ++bit)
            for (int lane = 0; lane < used; ++lane)
                out.llrs[(i + lane) * bits + bit] = posteriors.llrs[bit][lane];
    }
    return sum_of(variances);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(demap);

double demap(const Constellation& constellation, const cfloat* observed, const float* precisions,
             const float* priors, ptrdiff_t count, const DemapOutputs& out)
{
    return HWY_DYNAMIC_DISPATCH(demap)(constellation, observed, precisions, priors, count, out);
}

double demap_data(const Frame& frame, const Constellation& constellation, const cfloat* observed,
                  const float* precisions, const float* priors, const DemapOutputs& out)
{
    const int bits = constellation.bits_per_symbol();
    const auto from = [](const auto* values, ptrdiff_t first) {
        return values != nullptr ? values + first : nullptr;
    };
    double variance = 0;
    for (const CellRun run : frame.data_runs())
        variance += demap(constellation, from(observed, run.first), from(precisions, run.first),
                          from(priors, run.first * bits), run.count, out.advanced(run.first, bits));
    return variance / frame.data_cells();
}

} // namespace gr::otfs::kernel
#endif
