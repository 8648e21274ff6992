// SPDX-License-Identifier: GPL-3.0-or-later
// The factorisation of a band, and the substitutions through it.
#include "kernel/detection/band_sweeps.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/band_factor.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/triangle-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// How far new values lie from those that they replace, relative to their size.
class Change
{
public:
    HWY_INLINE Change() : difference_(hn::Zero(df)), size_(hn::Zero(df)) {}

    HWY_INLINE void replace(const Complexes& value, Pack& pack, int lane)
    {
        difference_ = hn::Max(difference_, norm(subtract(value, load(pack, lane))));
        size_ = hn::Max(size_, norm(value));
        store(value, pack, lane);
    }

    HWY_INLINE float relative() const
    {
        return std::sqrt(max_of(difference_) / (max_of(size_) + 1e-37F));
    }

private:
    Floats difference_;
    Floats size_;
};

// V(i, j) = G(i, j) - sum_k conj(V(i + k, i)) * V(i + k, j) / D(i + k)
float factor_rows(const SlotArray& gram, const int* gram_rows, float loading, RowRange known,
                  const SlotArray& right_side, RowRange rows, SlotArray& factor, SlotArray& z)
{
    const int B = gram.depth() - 1;
    const ptrdiff_t depth = B + 1;
    const Floats one = hn::Set(df, 1.0F);
    Floats change = hn::Zero(df);
    Pack weights[2 * limits::taps]; // -V(i + k, i) / D(i + k), from k = 1
    for (int group = 0; group < gram.groups(); ++group) {
        const Pack* const first_entries = gram.at(group, 0);
        Pack* row = factor.at(group, rows.end());
        const Pack* in = right_side.at(group, 0);
        Pack* out = z.at(group, 0);
        for (int i = rows.end() - 1; i >= rows.first; --i) {
            const Pack* const entries =
                first_entries + (gram_rows != nullptr ? gram_rows[i] : i) * depth;
            row -= depth;
            if (known.contains(i)) {
                std::fill_n(row, depth, Pack{});
                out[i] = Pack{};
                continue;
            }
            prefetch(entries, -2 * depth);
            prefetch(entries + B, -2 * depth);
            prefetch(row, -2 * depth);
            prefetch(row + B, -2 * depth);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                Complexes rest = {hn::Load(df, entries[0].re + lane), hn::Zero(df)};
                ProductSum solved;
                for (int k = B; k >= 1; --k) {
                    const Pack* below = row + k * depth;
                    const Complexes entry = load_once(below[k], lane);
                    const Complexes weight = scale(entry, hn::Load(df, below[0].im + lane));
                    solved.add(entry, load_once(out[i + k], lane));
                    store(weight, weights[k - 1], lane);
                    rest = {hn::MulAdd(weight.re, entry.re, rest.re),
                            hn::MulAdd(weight.im, entry.im, rest.im)};
                }
                // In exact arithmetic no pivot is below the loading.
                const Floats pivot =
                    hn::Add(hn::Max(hn::Add(rest.re, rest.im), hn::Zero(df)), hn::Set(df, loading));
                change = hn::Max(change,
                                 hn::Abs(hn::MulSub(hn::Load(df, row[0].re + lane), pivot, one)));
                const Floats inverse = hn::Div(one, pivot);
                store({inverse, hn::Neg(inverse)}, row[0], lane);
                store(scale(subtract(load(in[i], lane), solved.conjugated()), inverse), out[i],
                      lane);
            }
            if (B == 0)
                continue;
            row[B] = entries[B];
            TriangleProduct{weights,     row + depth + 2, depth + 1, B - 1,
                            entries + 1, row + 1,         -2 * depth}
                .run();
        }
    }
    return max_of(change);
}

float substitute_backward(const SlotArray& factor, const SlotArray& right_side, RowRange rows,
                          SlotArray& z)
{
    const int B = factor.depth() - 1;
    const ptrdiff_t depth = B + 1;
    Change change;
    for (int group = 0; group < z.groups(); ++group) {
        const Pack* factors = factor.at(group, 0);
        const Pack* in = right_side.at(group, 0);
        Pack* out = z.at(group, 0);
        for (int i = rows.end() - 1; i >= rows.first; --i) {
            const Pack* row = factors + i * depth;
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const ProductSum sum =
                    dot(row + B * (depth + 1), -depth - 1, out + i + B, -1, B, lane);
                const Complexes rest = subtract(load(in[i], lane), sum.conjugated());
                change.replace(scale(rest, hn::Load(df, row->re + lane)), out[i], lane);
            }
        }
    }
    return change.relative();
}

float substitute_forward(const SlotArray& factor, const SlotArray& z, RowRange rows, SlotArray& x)
{
    const int B = factor.depth() - 1;
    const ptrdiff_t depth = B + 1;
    Change change;
    for (int group = 0; group < x.groups(); ++group) {
        const Pack* factors = factor.at(group, 0);
        const Pack* in = z.at(group, 0);
        Pack* out = x.at(group, 0);
        for (int i = rows.first; i < rows.end(); ++i) {
            const Pack* row = factors + i * depth;
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const Complexes sum = dot(row + B, -1, out + i - B, 1, B, lane).plain();
                change.replace(scale_add(sum, hn::Load(df, row->im + lane), load(in[i], lane)),
                               out[i], lane);
            }
        }
    }
    return change.relative();
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(factor_rows);
HWY_EXPORT(substitute_backward);
HWY_EXPORT(substitute_forward);

float factor_rows(const SlotArray& gram, const int* gram_rows, float loading, RowRange known,
                  const SlotArray& right_side, RowRange rows, SlotArray& factor, SlotArray& z)
{
    return HWY_DYNAMIC_DISPATCH(factor_rows)(gram, gram_rows, loading, known, right_side, rows,
                                             factor, z);
}

float substitute_backward(const SlotArray& factor, const SlotArray& right_side, RowRange rows,
                          SlotArray& z)
{
    return HWY_DYNAMIC_DISPATCH(substitute_backward)(factor, right_side, rows, z);
}

float substitute_forward(const SlotArray& factor, const SlotArray& z, RowRange rows, SlotArray& x)
{
    return HWY_DYNAMIC_DISPATCH(substitute_forward)(factor, z, rows, x);
}

} // namespace gr::otfs::kernel
#endif
