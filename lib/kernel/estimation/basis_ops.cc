// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/basis_ops.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/estimation/basis_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

using TapTag = hn::CappedTag<float, TapColumns::lanes>;
using Taps = hn::Vec<TapTag>;
constexpr TapTag dt;
constexpr ptrdiff_t tap_lanes = hn::MaxLanes(dt);
/// Complex sums that are built side by side, to hide the latency of a multiply-add.
constexpr int sums_at_once = 4;

void project_taps(TapColumns shape, const float* columns, const Functions& functions,
                  float* coefficients, float* energies)
{
    const ptrdiff_t padded = shape.padded;
    for (ptrdiff_t first = 0; first < functions.count; first += sums_at_once) {
        ptrdiff_t q[sums_at_once]; // past the end, the last one again
        for (int i = 0; i < sums_at_once; ++i)
            q[i] = std::min(first + i, functions.count - 1);
        for (ptrdiff_t d = 0; d < shape.padded; d += tap_lanes) {
            Taps re[sums_at_once];
            Taps im[sums_at_once];
            for (int i = 0; i < sums_at_once; ++i)
                re[i] = im[i] = hn::Zero(dt);
            for (ptrdiff_t n = 0; n < functions.length; ++n) {
                const Taps column_re = hn::LoadU(dt, columns + 2 * n * padded + d);
                const Taps column_im = hn::LoadU(dt, columns + (2 * n + 1) * padded + d);
                for (int i = 0; i < sums_at_once; ++i) {
                    const Taps weight = hn::Set(dt, functions[q[i]][n]);
                    re[i] = hn::MulAdd(column_re, weight, re[i]);
                    im[i] = hn::MulAdd(column_im, weight, im[i]);
                }
            }
            HWY_UNROLL(4)
            for (int i = 0; i < sums_at_once; ++i) {
                hn::StoreU(re[i], dt, coefficients + 2 * q[i] * padded + d);
                hn::StoreU(im[i], dt, coefficients + (2 * q[i] + 1) * padded + d);
                if (energies != nullptr)
                    hn::StoreU(hn::MulAdd(re[i], re[i], hn::Mul(im[i], im[i])), dt,
                               energies + q[i] * padded + d);
            }
        }
    }
}

void combine_taps(TapColumns shape, const float* coefficients, const Functions& functions,
                  const cfloat* phasors, cfloat factor, cfloat* out)
{
    const ptrdiff_t length = functions.length;
    for (ptrdiff_t n = 0; n < length; n += width) {
        const Complexes rotation = multiply(load(phasors + n, length - n), broadcast(factor));
        for (ptrdiff_t d = 0; d < shape.taps; d += sums_at_once) {
            Complexes sums[sums_at_once];
            for (Complexes& sum : sums)
                sum = zeros();
            for (ptrdiff_t q = 0; q < functions.count; ++q) {
                const Floats function = hn::LoadU(df, functions[q] + n);
                const float* re = coefficients + 2 * q * shape.padded + d;
                for (int i = 0; i < sums_at_once; ++i)
                    sums[i] =
                        scale_add(broadcast({re[i], re[shape.padded + i]}), function, sums[i]);
            }
            HWY_UNROLL(4)
            for (int i = 0; i < sums_at_once; ++i)
                if (d + i < shape.taps)
                    store(multiply(sums[i], rotation), out + (d + i) * length + n, length - n);
        }
    }
}

/// The terms of a PowerProblem for one vector of taps, under one value of the noise.
class TapModel
{
public:
    HWY_INLINE TapModel(const PowerProblem& problem, ptrdiff_t first_tap, float noise)
        : problem_(problem), first_tap_(first_tap), noise_(hn::Set(dt, noise))
    {
    }

    /// The energy above the noise, over that which a tap of unit power would have.
    HWY_INLINE Taps first_guess() const
    {
        Taps excess = hn::Zero(dt);
        Taps total = hn::Zero(dt);
        for (ptrdiff_t q = 0; q < problem_.count; ++q) {
            excess = hn::Add(excess, hn::Sub(energy(q), noise_));
            total = hn::Add(total, power(q));
        }
        return hn::Max(hn::Div(excess, total), hn::Zero(dt));
    }

    /// A step of Fisher scoring.
    HWY_INLINE Taps improved(Taps p) const
    {
        Taps weighted = hn::Zero(dt);
        Taps weights = hn::Zero(dt);
        for (ptrdiff_t q = 0; q < problem_.count; ++q) {
            const Taps v = variance(p, q);
            const Taps weight = hn::Div(power(q), hn::Mul(v, v));
            weighted = hn::MulAdd(weight, hn::Sub(energy(q), noise_), weighted);
            weights = hn::MulAdd(weight, power(q), weights);
        }
        return hn::Max(hn::Div(weighted, weights), hn::Zero(dt));
    }

    /// Adds the energy that Wiener's weights leave, and its degrees of freedom.
    HWY_INLINE void add_residual(Taps p, Taps& residual, Taps& freedom) const
    {
        Taps shares = hn::Zero(dt);
        for (ptrdiff_t q = 0; q < problem_.count; ++q) {
            const Taps share = hn::Div(noise_, variance(p, q));
            residual = hn::MulAdd(energy(q), hn::Mul(share, share), residual);
            shares = hn::Add(shares, share);
        }
        freedom = hn::Add(freedom, without_padding(shares));
    }

    /// The sum of log(variance) + energy / variance.
    HWY_INLINE Taps cost(Taps p) const
    {
        // One logarithm serves as many variances as can be multiplied without leaving the range.
        constexpr ptrdiff_t factors = 3;
        Taps sum = hn::Zero(dt);
        for (ptrdiff_t first = 0; first < problem_.count; first += factors) {
            Taps product = hn::Set(dt, 1.0F);
            for (ptrdiff_t q = first; q < std::min(first + factors, problem_.count); ++q) {
                const Taps v = variance(p, q);
                product = hn::Mul(product, v);
                sum = hn::Add(sum, hn::Div(energy(q), v));
            }
            sum = hn::Add(sum, hn::Log(dt, product));
        }
        return without_padding(sum);
    }

private:
    HWY_INLINE Taps energy(ptrdiff_t q) const
    {
        return hn::LoadU(dt, problem_.energies + q * problem_.shape.padded + first_tap_);
    }
    HWY_INLINE Taps power(ptrdiff_t q) const { return hn::Set(dt, problem_.powers[q]); }
    HWY_INLINE Taps variance(Taps p, ptrdiff_t q) const { return hn::MulAdd(p, power(q), noise_); }
    HWY_INLINE Taps without_padding(Taps values) const
    {
        const ptrdiff_t real =
            std::clamp<ptrdiff_t>(problem_.shape.taps - first_tap_, 0, tap_lanes);
        return hn::IfThenElseZero(hn::FirstN(dt, real), values);
    }

    const PowerProblem& problem_;
    ptrdiff_t first_tap_;
    Taps noise_;
};

// Fisher scoring finds the taps' powers, and MacKay's fixed point finds the noise.
double fit_powers(const PowerProblem& problem, float* tap_powers, float& noise)
{
    const auto total = [](Taps values) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(dt, values)); };
    noise = std::max(noise, PowerProblem::least_noise);
    for (int round = 0; round < 2; ++round) {
        Taps residual = hn::Zero(dt);
        Taps freedom = hn::Zero(dt);
        for (ptrdiff_t d = 0; d < problem.shape.padded; d += tap_lanes) {
            const TapModel model(problem, d, noise);
            const Taps p =
                model.improved(round == 0 ? model.first_guess() : hn::LoadU(dt, tap_powers + d));
            hn::StoreU(p, dt, tap_powers + d);
            model.add_residual(p, residual, freedom);
        }
        noise =
            std::max((problem.outside + total(residual)) / (problem.outside_count + total(freedom)),
                     PowerProblem::least_noise);
    }
    Taps cost = hn::Zero(dt);
    for (ptrdiff_t d = 0; d < problem.shape.padded; d += tap_lanes)
        cost = hn::Add(cost, TapModel(problem, d, noise).cost(hn::LoadU(dt, tap_powers + d)));
    return double{total(cost)} + problem.outside_count * std::log(noise) + problem.outside / noise;
}

void multiply_matrices(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t rows,
                       ptrdiff_t inner, ptrdiff_t columns)
{
    for (ptrdiff_t n = 0; n < columns; n += width) {
        for (ptrdiff_t upper = 0; upper < rows; upper += 2) {
            const ptrdiff_t lower = std::min(upper + 1, rows - 1);
            ProductSum upper_sum;
            ProductSum lower_sum;
            for (ptrdiff_t j = 0; j < inner; ++j) {
                const Complexes row = load(b + j * columns + n, columns - n);
                upper_sum.add(broadcast(a[upper * inner + j]), row);
                lower_sum.add(broadcast(a[lower * inner + j]), row);
            }
            store(upper_sum.plain(), out + upper * columns + n, columns - n);
            store(lower_sum.plain(), out + lower * columns + n, columns - n);
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(project_taps);
HWY_EXPORT(combine_taps);
HWY_EXPORT(fit_powers);
HWY_EXPORT(multiply_matrices);

void project_taps(TapColumns shape, const float* columns, const Functions& functions,
                  float* coefficients, float* energies)
{
    HWY_DYNAMIC_DISPATCH(project_taps)(shape, columns, functions, coefficients, energies);
}

void combine_taps(TapColumns shape, const float* coefficients, const Functions& functions,
                  const cfloat* phasors, cfloat factor, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(combine_taps)(shape, coefficients, functions, phasors, factor, out);
}

double fit_powers(const PowerProblem& problem, float* tap_powers, float& noise)
{
    return HWY_DYNAMIC_DISPATCH(fit_powers)(problem, tap_powers, noise);
}

void multiply_matrices(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t rows,
                       ptrdiff_t inner, ptrdiff_t columns)
{
    HWY_DYNAMIC_DISPATCH(multiply_matrices)(a, b, out, rows, inner, columns);
}

} // namespace gr::otfs::kernel
#endif
