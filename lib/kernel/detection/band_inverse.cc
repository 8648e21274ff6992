// SPDX-License-Identifier: GPL-3.0-or-later
// The diagonal of a band's inverse Z, by Takahashi's recursion Z = inv(D) + (I - inv(D) V) Z.
//
// A row of Z follows from the B rows before it, so only their Hermitian block is kept: its lower
// triangle, row after row, which fits the first-level cache. Nothing in this window moves. Row i
// takes the place i mod B, from the row that has just left the band.
#include "kernel/detection/band_sweeps.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/band_inverse.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/blocking-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// Adds what the window's rows from `first` on, and their mirror images, give to sums = weights *
/// Z. Each entry is loaded once for both of its products. The rows before `first` must be done.
template <int Rows>
HWY_INLINE void multiply_rows(const Pack* window, const Pack* weights, int first, Pack* sums,
                              int lane)
{
    const Pack* rows[Rows];
    Complexes own_weights[Rows];
    Complexes own_sums[Rows];
    const Pack* next = window + window_size(first);
    OTFS_UNROLLED
    for (int p = 0; p < Rows; ++p) {
        rows[p] = next;
        next += first + p + 1;
        own_weights[p] = load_once(weights[first + p], lane);
        own_sums[p] = scale(own_weights[p], hn::Load(df, rows[p][first + p].re + lane));
        OTFS_UNROLLED
        for (int q = 0; q < p; ++q) {
            const Complexes entry = load_once(rows[p][first + q], lane);
            own_sums[q] = multiply_add(entry, own_weights[p], own_sums[q]);
            own_sums[p] = conjugate_add(entry, own_weights[q], own_sums[p]);
        }
    }
    for (int q = 0; q < first; ++q) {
        const Complexes weight = load_once(weights[q], lane);
        Complexes sum = load(sums[q], lane);
        OTFS_UNROLLED
        for (int p = 0; p < Rows; ++p) {
            const Complexes entry = load_once(rows[p][q], lane);
            sum = multiply_add(entry, own_weights[p], sum);
            own_sums[p] = conjugate_add(entry, weight, own_sums[p]);
        }
        store(sum, sums[q], lane);
    }
    OTFS_UNROLLED
    for (int p = 0; p < Rows; ++p)
        store(own_sums[p], sums[first + p], lane);
}

/// The window's first `count` rows, which are at most `Rows`.
template <int Rows>
HWY_INLINE void multiply_tip(const Pack* window, const Pack* weights, int count, Pack* sums,
                             int lane)
{
    if (count == Rows)
        multiply_rows<Rows>(window, weights, 0, sums, lane);
    else if constexpr (Rows > 1)
        multiply_tip<Rows - 1>(window, weights, count, sums, lane);
}

/// -V(i, j) / D(i), at the place of row j. The same weights give the solution `x` in this row from
/// those before it.
HWY_INLINE void weigh_rows(const Pack* factors, const Pack& z, int B, int place, Pack* weights,
                           Pack* x, int lane)
{
    const Floats minus_inverse_pivot = hn::Load(df, factors[0].im + lane);
    ProductSum solved;
    for (int b = B, q = place; b >= 1; --b, q = q + 1 < B ? q + 1 : 0) {
        const Complexes weight = scale(load(factors[b], lane), minus_inverse_pivot);
        store(weight, weights[q], lane);
        solved.add(weight, load_once(x[-b], lane));
        prefetch(factors + b, 2 * ptrdiff_t{B + 1});
    }
    store(add(load(z, lane), solved.plain()), *x, lane);
}

/// sums = weights * Z. All lanes of a block of rows come before the next block, since they share
/// its cache lines, and the window of two layers does not fit the first-level cache.
HWY_INLINE void multiply_window(const Pack* window, const Pack* weights, int B, Pack* sums)
{
    constexpr int block = many_registers ? 4 : 2;
    for (int lane = 0; lane < Pack::lanes; lane += width)
        multiply_tip<block - 1>(window, weights, B % block, sums, lane);
    for (int first = B % block; first < B; first += block)
        for (int lane = 0; lane < Pack::lanes; lane += width)
            multiply_rows<block>(window, weights, first, sums, lane);
}

/// Puts the next row of Z at `place` in the window, and returns its diagonal entry.
HWY_INLINE Floats store_row(const Pack* factors, const Pack* weights, const Pack* sums, int B,
                            int place, Pack* window, int lane)
{
    Complexes parts = {hn::Load(df, factors[0].re + lane), hn::Zero(df)};
    const auto take_sum = [&](int q) HWY_ATTR {
        const Complexes sum = load(sums[q], lane);
        const Complexes weight = load(weights[q], lane);
        parts = {hn::MulAdd(sum.re, weight.re, parts.re), hn::MulAdd(sum.im, weight.im, parts.im)};
        return sum;
    };
    Pack* row = window + window_size(place);
    for (int q = 0; q < place; ++q)
        store(take_sum(q), row[q], lane);
    Pack* column = row + place;
    for (int q = place; q < B; column += ++q) {
        const Complexes sum = take_sum(q);
        store({sum.re, hn::Neg(sum.im)}, *column, lane);
    }
    const Floats diagonal = hn::Add(parts.re, parts.im);
    if (B > 0)
        hn::Store(diagonal, df, row[place].re + lane);
    return diagonal;
}

float invert_rows(const SlotArray& factor, const SlotArray& z, RowRange rows, int done,
                  Pack* windows, SlotArray& diagonal, SlotArray& x)
{
    const int B = factor.depth() - 1;
    Floats change = hn::Zero(df);
    Pack scratch[4 * limits::taps];
    Pack* const weights = scratch;
    Pack* const sums = scratch + B;
    for (int group = 0; group < factor.groups(); ++group) {
        Pack* window = windows + group * window_size(B);
        const Pack* in = z.at(group, 0);
        Pack* solution = x.at(group, 0);
        int place = B > 0 ? done % B : 0;
        for (int i = rows.first; i < rows.end(); ++i) {
            const Pack* factors = factor.at(group, i);
            float* out = diagonal.at(group, i)->re;
            for (int lane = 0; lane < Pack::lanes; lane += width)
                weigh_rows(factors, in[i], B, place, weights, solution + i, lane);
            multiply_window(window, weights, B, sums);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const Floats value = store_row(factors, weights, sums, B, place, window, lane);
                const Floats difference = hn::Abs(hn::Sub(value, hn::Load(df, out + lane)));
                change = hn::Max(change, hn::Div(difference, hn::Max(value, hn::Set(df, 1e-30F))));
                hn::Store(value, df, out + lane);
            }
            place = place + 1 < B ? place + 1 : 0;
        }
    }
    return max_of(change);
}

float mean_of_row(const SlotArray& array, int row)
{
    const int N = array.slots();
    Floats sum = hn::Zero(df);
    for (int n = 0; n < N; n += width) {
        const Floats values = hn::Load(df, array.at(n / Pack::lanes, row)->re + n % Pack::lanes);
        sum = hn::Add(sum, hn::IfThenElseZero(hn::FirstN(df, std::min(width, N - n)), values));
    }
    return sum_of(sum) / static_cast<float>(N);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(invert_rows);
HWY_EXPORT(mean_of_row);

float invert_rows(const SlotArray& factor, const SlotArray& z, RowRange rows, int done,
                  Pack* windows, SlotArray& diagonal, SlotArray& x)
{
    return HWY_DYNAMIC_DISPATCH(invert_rows)(factor, z, rows, done, windows, diagonal, x);
}

float mean_of_row(const SlotArray& array, int row)
{
    return HWY_DYNAMIC_DISPATCH(mean_of_row)(array, row);
}

} // namespace gr::otfs::kernel
#endif
