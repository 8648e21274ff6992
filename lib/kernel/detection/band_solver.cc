// SPDX-License-Identifier: GPL-3.0-or-later
// Storage, with B sub-diagonals and b = 1 .. B:
//   gram[i][b]    = G(i, i - b)       gram[i][0]    = G(i, i)
//   factor[i][b]  = L(i, i - b)       factor[i][0]  = 1 / D(i), or 0 in a known row
//   inverse[i][b] = inv(G)(i + b, i)  inverse[i][0] = inv(G)(i, i)
#include <gnuradio/otfs/kernel/band_solver.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/band_solver.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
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

float factor_rows(const SlotArray& gram, float loading, RowRange rows, SlotArray& factor)
{
    const int B = gram.depth() - 1;
    Floats change = hn::Zero(df);
    Pack scaled[2 * limits::taps]; // L(i, i - b) * D(i - b)
    for (int group = 0; group < gram.groups(); ++group) {
        for (int i = rows.first; i < rows.end(); ++i) {
            const Pack* entries = gram.at(group, i);
            Pack* row = factor.at(group, i);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                Floats explained = hn::Zero(df);
                for (int b = B; b >= 1; --b) {
                    // From the far end, so that only the last term waits for the previous b.
                    const Pack* above = row - ptrdiff_t{b} * (B + 1);
                    const ProductSum sum = dot(above + B - b, -1, scaled + B, -1, B - b, lane);
                    const Complexes u = subtract(load(entries[b], lane), sum.conjugated());
                    const Floats inverse_pivot = hn::Load(df, above[0].re + lane);
                    store(u, scaled[b], lane);
                    store(scale(u, inverse_pivot), row[b], lane);
                    explained = hn::MulAdd(norm(u), inverse_pivot, explained);
                }
                // In exact arithmetic no pivot is below the loading.
                const Floats rest = hn::Sub(hn::Load(df, entries[0].re + lane), explained);
                const Floats pivot = hn::Add(hn::Max(rest, hn::Zero(df)), hn::Set(df, loading));
                const Floats ratio = hn::Mul(hn::Load(df, row[0].re + lane), pivot);
                change = hn::Max(change, hn::Abs(hn::Sub(ratio, hn::Set(df, 1.0F))));
                store({hn::Div(hn::Set(df, 1.0F), pivot), hn::Zero(df)}, row[0], lane);
            }
        }
    }
    return max_of(change);
}

/// L * y = right_side
float substitute_forward(const SlotArray& factor, const SlotArray& right_side, RowRange rows,
                         SlotArray& y)
{
    const int B = factor.depth() - 1;
    Change change;
    for (int group = 0; group < y.groups(); ++group) {
        for (int i = rows.first; i < rows.end(); ++i) {
            Pack* out = y.at(group, i);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const Complexes sum = dot(factor.at(group, i) + B, -1, out - B, 1, B, lane).plain();
                change.replace(subtract(load(*right_side.at(group, i), lane), sum), *out, lane);
            }
        }
    }
    return change.relative();
}

/// D * L^H * x = y
float substitute_backward(const SlotArray& factor, const SlotArray& y, RowRange rows, SlotArray& x)
{
    const int B = factor.depth() - 1;
    Change change;
    for (int group = 0; group < x.groups(); ++group) {
        for (int i = rows.end() - 1; i >= rows.first; --i) {
            Pack* out = x.at(group, i);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const ProductSum sum =
                    dot(factor.at(group, i + B) + B, -B - 2, out + B, -1, B, lane);
                const Complexes own = scale(load(*y.at(group, i), lane),
                                            hn::Load(df, factor.at(group, i)->re + lane));
                change.replace(subtract(own, sum.conjugated()), *out, lane);
            }
        }
    }
    return change.relative();
}

/// The inverse within the band, by Takahashi's recursion Z = inv(D) inv(L) + (I - L^H) Z.
float invert_rows(const SlotArray& factor, RowRange rows, SlotArray& inverse)
{
    const int B = factor.depth() - 1;
    const ptrdiff_t depth = B + 1;
    Floats change = hn::Zero(df);
    Pack column[2 * limits::taps]; // L(i + b, i)
    for (int group = 0; group < inverse.groups(); ++group) {
        for (int i = rows.end() - 1; i >= rows.first; --i) {
            const Pack* factors = factor.at(group, i);
            Pack* row = inverse.at(group, i);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                for (int b = 1; b <= B; ++b)
                    store(load(factors[b * depth + b], lane), column[b], lane);
                Floats diagonal = hn::Load(df, factors[0].re + lane);
                for (int b = 1; b <= B; ++b) {
                    const ProductSum lower = dot(row + depth + b - 1, B, column + 1, 1, b, lane);
                    const ProductSum upper =
                        dot(row + b * depth + 1, 1, column + b + 1, 1, B - b, lane);
                    const Complexes sum = add(lower.plain(), upper.conjugated());
                    store(subtract(zeros(), sum), row[b], lane);
                    const Complexes l = load(column[b], lane);
                    diagonal = hn::MulAdd(l.re, sum.re, hn::MulAdd(l.im, sum.im, diagonal));
                }
                const Floats ratio = hn::Div(hn::Load(df, row[0].re + lane), diagonal);
                change = hn::Max(change, hn::Abs(hn::Sub(ratio, hn::Set(df, 1.0F))));
                store({diagonal, hn::Zero(df)}, row[0], lane);
            }
        }
    }
    return max_of(change);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(factor_rows);
HWY_EXPORT(substitute_forward);
HWY_EXPORT(substitute_backward);
HWY_EXPORT(invert_rows);

/// Runs sweep(rows), which returns the relative change that it made, round the ring until a whole
/// band of rows stays within the tolerance.
template <class Sweep>
void BandSolver::walk_ring(int direction, float tolerance, SlotArray& state, Sweep sweep) const
{
    // A recursion is this slow only along a null of the channel at the smallest loading, where
    // the symbols' energy is lost anyway.
    constexpr int most_extra_rows = 8192;
    constexpr int rows_between_checks = 4;
    if (!places_.empty()) {
        const RowRange rows = folded_rows();
        state.clear_rows(-bandwidth_, bandwidth_);
        state.clear_rows(rows.end(), known_.count + bandwidth_);
        sweep(rows);
        return;
    }
    const int M = state.rows();
    const bool ring_is_cut = known_.count >= bandwidth_;
    if (known_.count > 0 && !ring_is_cut) {
        state.clear();
    } else {
        state.clear_rows(known_.first, known_.count);
        state.clear_rows(direction > 0 ? -bandwidth_ : M, bandwidth_);
    }

    // Positions count rows in the direction of the walk.
    const RowRange gap = {direction > 0 ? known_.first : M - known_.end(), known_.count};
    const auto run = [&](int position, int count) {
        return sweep(RowRange{direction > 0 ? position : M - position - count, count});
    };
    int position = gap.count > 0 ? gap.end() : 0;
    run(position, M - position);
    if (gap.count > 0) {
        state.hand_over(direction);
        run(0, gap.first);
    } else {
        position = M;
    }
    if (ring_is_cut)
        return;

    int calm_rows = 0;
    for (int walked = 0; calm_rows < bandwidth_ && walked < most_extra_rows;) {
        if (position == M) {
            state.hand_over(direction);
            position = 0;
        }
        if (gap.contains(position)) {
            position = gap.end();
            continue;
        }
        const int stop = gap.count > 0 && position < gap.first ? gap.first : M;
        const int count = std::min(rows_between_checks, stop - position);
        calm_rows = run(position, count) <= tolerance + rounding_ ? calm_rows + count : 0;
        position += count;
        walked += count;
    }
}

void BandSolver::set_matrix(const SlotArray& gram, const Frame& frame)
{
    known_ = frame.known_rows();
    gram_ = &gram;
    places_.clear();
    if (frame.guards_each_slot() && known_.count < gram.depth() - 1)
        fold(gram, frame);
    bandwidth_ = gram_->depth() - 1;
    factor_.reshape(frame, bandwidth_ + 1, bandwidth_);
    inverse_.reshape(frame, bandwidth_ + 1, bandwidth_);
    halfway_.reshape(frame, 1, bandwidth_);
    solution_.reshape(frame, 1, bandwidth_);
}

void BandSolver::fold(const SlotArray& gram, const Frame& frame)
{
    const int M = frame.M();
    const int count = M - known_.count;
    places_.assign(M, -1);
    for (int i = 0; i < count; ++i)
        places_[(known_.end() + i) % M] = std::min(2 * i, 2 * (count - i) - 1);
    const int bandwidth = std::min(2 * (gram.depth() - 1), count - 1);
    folded_gram_.reshape(frame, bandwidth + 1, 0);
    folded_vector_.reshape(frame, 1, bandwidth);
    folded_gram_.clear();
    for (int l = 0; l < M; ++l) {
        for (int b = 0; b < gram.depth(); ++b) {
            const int row = places_[l];
            const int column = places_[((l - b) % M + M) % M];
            if (row < 0 || column < 0)
                continue;
            // An entry that goes right round the ring meets its own conjugate on the diagonal.
            const float real = row == column && b > 0 ? 2 : 1;
            const float imaginary = row == column ? 0 : row > column ? 1 : -1;
            for (int group = 0; group < gram.groups(); ++group) {
                const Pack from = gram.at(group, l)[b];
                Pack& to = folded_gram_.at(group, std::max(row, column))[std::abs(row - column)];
                for (int lane = 0; lane < Pack::lanes; ++lane) {
                    to.re[lane] += real * from.re[lane];
                    to.im[lane] += imaginary * from.im[lane];
                }
            }
        }
    }
    gram_ = &folded_gram_;
}

void BandSolver::factor(float loading)
{
    rounding_ = std::min(1e-3F, 1e-7F / loading);
    walk_ring(+1, 1e-5F, factor_, [&](RowRange rows) {
        return HWY_DYNAMIC_DISPATCH(factor_rows)(*gram_, loading, rows, factor_);
    });
    if (places_.empty())
        factor_.fill_halos();
}

const SlotArray& BandSolver::solve(const SlotArray& right_side)
{
    constexpr float tolerance = 1e-4F;
    const bool folded = !places_.empty();
    const int M = solution_.rows();
    for (int group = 0; folded && group < solution_.groups(); ++group)
        for (int l = 0; l < M; ++l)
            if (places_[l] >= 0)
                *folded_vector_.at(group, places_[l]) = *right_side.at(group, l);
    const SlotArray& in = folded ? folded_vector_ : right_side;
    SlotArray& out = folded ? folded_vector_ : solution_;
    walk_ring(+1, tolerance, halfway_, [&](RowRange rows) {
        return HWY_DYNAMIC_DISPATCH(substitute_forward)(factor_, in, rows, halfway_);
    });
    walk_ring(-1, tolerance, out, [&](RowRange rows) {
        return HWY_DYNAMIC_DISPATCH(substitute_backward)(factor_, halfway_, rows, out);
    });
    for (int group = 0; folded && group < solution_.groups(); ++group)
        for (int l = 0; l < M; ++l)
            *solution_.at(group, l) = places_[l] >= 0 ? *out.at(group, places_[l]) : Pack{};
    return solution_;
}

void BandSolver::inverse_diagonal(float* row_means)
{
    walk_ring(-1, 1e-3F, inverse_, [&](RowRange rows) {
        return HWY_DYNAMIC_DISPATCH(invert_rows)(factor_, rows, inverse_);
    });
    for (int l = 0; l < inverse_.rows(); ++l) {
        double sum = 0;
        const int row = places_.empty() ? l : places_[l];
        for (int n = 0; row >= 0 && n < inverse_.slots(); ++n)
            sum += inverse_.get(row, n).real();
        row_means[l] = static_cast<float>(sum / inverse_.slots());
    }
}

} // namespace gr::otfs::kernel
#endif
