// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/subcarrier_ops.h"

#include "kernel/core/integers.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/subcarrier_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// For an index within one turn of the ring.
HWY_INLINE int wrapped(int index, int period)
{
    return index < 0 ? index + period : index < period ? index : index - period;
}

/// The sum over i of twiddles[(first + i * step) % M] * values[i * stride]. Its conjugated() is the
/// same for the opposite frequency.
HWY_INLINE ProductSum fourier_sum(const cfloat* twiddles, int M, int first, int step,
                                  const Pack* values, ptrdiff_t stride, int count, int lane)
{
    ProductSum sum;
    for (int i = 0, index = first; i < count; ++i, values += stride) {
        sum.add(broadcast(twiddles[index]), load(*values, lane));
        index += index + step < M ? step : step - M;
    }
    return sum;
}

/// Writes series[j * taps + d]. Returns the power of the terms that it leaves out.
HWY_INLINE Floats find_series(const SlotArray& gains, int group, int lane, const cfloat* twiddles,
                              int depth, Pack* series)
{
    const int M = gains.rows();
    const int taps = gains.depth();
    const int middle = depth / 2;
    const Floats unit = hn::Set(df, 1.0F / static_cast<float>(M));
    Floats outside = hn::Zero(df);
    for (int d = 0; d < taps; ++d) {
        const Pack* const tap = gains.at(group, 0) + d;
        // Changes from the middle sample are small, so the difference of their powers is exact.
        const Complexes centre = load(tap[ptrdiff_t{M / 2} * taps], lane);
        Complexes mean = zeros();
        Floats power = hn::Zero(df);
        for (ptrdiff_t l = 0; l < M; ++l) {
            const Complexes change = subtract(load(tap[l * taps], lane), centre);
            mean = add(mean, change);
            power = hn::Add(power, norm(change));
        }
        mean = scale(mean, unit);
        store(add(mean, centre), series[middle * taps + d], lane);
        Floats left = hn::MulSub(power, unit, norm(mean));
        const auto keep = [&](int j, const Complexes& sum) HWY_ATTR {
            const Complexes term = scale(sum, unit);
            store(term, series[j * taps + d], lane);
            left = hn::Sub(left, norm(term));
        };
        for (int q = 1; q <= middle; ++q) {
            const ProductSum sum = fourier_sum(twiddles, M, 0, q, tap, taps, M, lane);
            keep(middle - q, sum.conjugated());
            if (middle + q < depth)
                keep(middle + q, sum.plain());
        }
        outside = hn::Add(outside, hn::Max(left, hn::Zero(df)));
    }
    return outside;
}

double find_couplings(const ChannelMatrix& channel, const cfloat* twiddles, Pack* series,
                      SlotArray& band, float* outside)
{
    const int M = band.rows();
    const int depth = band.depth();
    const ptrdiff_t taps = channel.taps();
    const int first_delay = modulo(channel.first_delay(), M);
    double total = 0;
    for (int n = 0; n < band.groups() * Pack::lanes; n += width) {
        const int group = n / Pack::lanes;
        const int lane = n % Pack::lanes;
        hn::StoreU(find_series(channel.gains(), group, lane, twiddles, depth, series), df,
                   outside + n);
        for (int m = 0, first = 0; 2 * m <= M; ++m, first = wrapped(first + first_delay, M)) {
            Floats power = hn::Zero(df);
            for (int j = 0; j < depth; ++j) {
                const auto keep = [&](int from, const Complexes& gain) HWY_ATTR {
                    store(gain, band.at(group, wrapped(from + j - depth / 2, M))[j], lane);
                    power = hn::Add(power, norm(gain));
                };
                const ProductSum sum =
                    fourier_sum(twiddles, M, first, m, series + j * taps, 1, channel.taps(), lane);
                keep(m, sum.plain());
                if (m > 0 && 2 * m < M)
                    keep(M - m, sum.conjugated());
            }
            total += sum_of(power);
        }
    }
    return total;
}

double scale_couplings(const SlotArray& band, const float* to_factors, const float* from_factors,
                       SlotArray& scaled)
{
    const int M = band.rows();
    const ptrdiff_t N = band.slots();
    const int depth = band.depth();
    double total = 0;
    for (int group = 0; group < band.groups(); ++group) {
        for (int m = 0; m < M; ++m) {
            Floats power = hn::Zero(df);
            for (int lane = 0, n = group * Pack::lanes; lane < Pack::lanes;
                 lane += width, n += width) {
                const Floats to = hn::LoadU(df, to_factors + m * N + n);
                for (int j = 0; j < depth; ++j) {
                    const Floats from =
                        hn::LoadU(df, from_factors + wrapped(m + depth / 2 - j, M) * N + n);
                    const Complexes gain =
                        scale(load(band.at(group, m)[j], lane), hn::Mul(to, from));
                    store(gain, scaled.at(group, m)[j], lane);
                    power = hn::Add(power, norm(gain));
                }
            }
            total += sum_of(power);
        }
    }
    return total;
}

void combine_one_tap(const OneTapProblem& problem, cfloat* matched, float* precisions)
{
    const SlotArray& band = problem.band;
    const int M = band.rows();
    const ptrdiff_t N = band.slots();
    const int middle = band.depth() / 2;
    for (int m = 0; m < M; ++m) {
        for (int n = 0; n < N; n += width) {
            const Pack* const row = band.at(n / Pack::lanes, m);
            const int lane = n % Pack::lanes;
            const ptrdiff_t cell = m * N + n;
            Floats disturbance = hn::LoadU(df, problem.disturbances + n);
            for (int j = 0; j < band.depth(); ++j) {
                const float* const sent = problem.sent_powers + wrapped(m + middle - j, M) * N + n;
                if (j != middle)
                    disturbance =
                        hn::MulAdd(norm(load(row[j], lane)), hn::LoadU(df, sent), disturbance);
            }
            const Floats weight = hn::IfThenElseZero(
                hn::FirstN(df, N - n), hn::Div(hn::LoadU(df, problem.weights + cell), disturbance));
            const Complexes gain = load(row[middle], lane);
            const Complexes filter = scale({gain.re, hn::Neg(gain.im)}, weight);
            store(add(load(matched + cell, N - n),
                      multiply(filter, load(problem.grid + cell, N - n))),
                  matched + cell, N - n);
            hn::StoreU(hn::MulAdd(norm(gain), weight, hn::LoadU(df, precisions + cell)), df,
                       precisions + cell);
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(find_couplings);
HWY_EXPORT(scale_couplings);
HWY_EXPORT(combine_one_tap);

double find_couplings(const ChannelMatrix& channel, const cfloat* twiddles, Pack* series,
                      SlotArray& band, float* outside)
{
    return HWY_DYNAMIC_DISPATCH(find_couplings)(channel, twiddles, series, band, outside);
}

double scale_couplings(const SlotArray& band, const float* to_factors, const float* from_factors,
                       SlotArray& scaled)
{
    return HWY_DYNAMIC_DISPATCH(scale_couplings)(band, to_factors, from_factors, scaled);
}

void combine_one_tap(const OneTapProblem& problem, cfloat* matched, float* precisions)
{
    HWY_DYNAMIC_DISPATCH(combine_one_tap)(problem, matched, precisions);
}

} // namespace gr::otfs::kernel
#endif
