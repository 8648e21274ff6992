// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/band_solver.h"

#include "kernel/core/integers.h"
#include "kernel/detection/band_sweeps.h"
#include "kernel/waveform/slot_shift.h"

#include <utility>

namespace gr::otfs::kernel {

void BandSolver::set_matrix(const NormalEquations& equations, const Frame& frame)
{
    const SlotArray& gram = equations.gram();
    gram_rows_ = equations.gram_rows().data();
    known_ = frame.known_rows();
    ring_per_slot_ = frame.guards_each_slot();
    layers_ = frame.layers();
    gram_ = &gram;
    places_.clear();
    if (frame.guards_each_slot() && known_.count < gram.depth() - 1)
        fold(gram, frame);
    bandwidth_ = gram_->depth() - 1;
    factor_.reshape(frame, bandwidth_ + 1, bandwidth_);
    diagonal_.reshape(frame, 1, 0);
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
            const int column = places_[modulo(l - b, M)];
            if (row < 0 || column < 0)
                continue;
            // An entry that goes right round the ring meets its own conjugate on the diagonal.
            const float real = row == column && b > 0 ? 2 : 1;
            const float imaginary = row == column ? 0 : row > column ? 1 : -1;
            for (int group = 0; group < gram.groups(); ++group) {
                const Pack from = gram.at(group, gram_rows_[l])[b];
                Pack& to = folded_gram_.at(group, std::max(row, column))[std::abs(row - column)];
                for (int lane = 0; lane < Pack::lanes; ++lane) {
                    to.re[lane] += real * from.re[lane];
                    to.im[lane] += imaginary * from.im[lane];
                }
            }
        }
    }
    gram_ = &folded_gram_;
    gram_rows_ = nullptr;
}

const SlotArray& BandSolver::solve(float loading, const SlotArray& right_side)
{
    windows_.assign(factor_.groups() * window_size(bandwidth_), Pack{});
    inverted_rows_ = 0;
    if (!places_.empty())
        solve_folded(loading, right_side);
    else if (known_.count >= bandwidth_)
        solve_cut(loading, right_side);
    else
        solve_ring(loading, right_side);
    return solution_;
}

float BandSolver::eliminate(float loading, const SlotArray& right_side, RowRange rows)
{
    const RowRange known = places_.empty() ? known_ : RowRange{};
    return factor_rows(*gram_, gram_rows_, loading, known, right_side, rows, factor_, halfway_);
}

float BandSolver::resolve(RowRange rows, SlotArray& solution)
{
    const int done = std::exchange(inverted_rows_, inverted_rows_ + rows.count);
    return invert_rows(factor_, halfway_, rows, done, windows_.data(), diagonal_, solution);
}

void BandSolver::hand_over_windows()
{
    if (ring_per_slot_)
        return;
    const ptrdiff_t size = window_size(bandwidth_);
    spare_windows_.resize(windows_.size());
    shift_slots(windows_.data(), size, size, factor_.slots(), +1, spare_windows_.data());
    windows_.swap(spare_windows_);
}

void BandSolver::solve_folded(float loading, const SlotArray& right_side)
{
    const int M = solution_.rows();
    const RowRange rows = {0, M - known_.count};
    for (int group = 0; group < solution_.groups(); ++group)
        for (int l = 0; l < M; ++l)
            if (places_[l] >= 0)
                *folded_vector_.at(group, places_[l]) = *right_side.at(group, l);
    factor_.clear_rows(rows.end(), bandwidth_);
    halfway_.clear_rows(rows.end(), bandwidth_);
    eliminate(loading, folded_vector_, rows);
    folded_vector_.clear_rows(-bandwidth_, bandwidth_);
    resolve(rows, folded_vector_);
    for (int group = 0; group < solution_.groups(); ++group)
        for (int l = 0; l < M; ++l)
            *solution_.at(group, l) =
                places_[l] >= 0 ? *folded_vector_.at(group, places_[l]) : Pack{};
}

// Each system runs from the known rows of one slot to those of the next.
void BandSolver::solve_cut(float loading, const SlotArray& right_side)
{
    const RowRange before = {0, known_.first};
    const RowRange after = {known_.end(), solution_.rows() - known_.end()};
    factor_.clear_rows(known_.first, bandwidth_);
    halfway_.clear_rows(known_.first, bandwidth_);
    eliminate(loading, right_side, before);
    if (after.count > 0) {
        factor_.hand_over(-1);
        halfway_.hand_over(-1);
        eliminate(loading, right_side, after);
    }

    solution_.clear_rows(known_.first, known_.count);
    const bool is_rough = is_rough_ && has_even_pivots();
    const int step = is_rough ? settling_rows() : solution_.rows();
    bool is_settled = false;
    const auto solve_forward = [&](RowRange rows) {
        while (rows.count > 0 && !is_settled) {
            const RowRange some = {rows.first, std::min(step, rows.count)};
            resolve(some, solution_);
            rows = {some.end(), rows.count - some.count};
            is_settled = is_rough && has_settled();
        }
        substitute_forward(factor_, halfway_, rows, solution_);
    };
    solve_forward(after);
    if (before.count > 0) {
        hand_over_windows();
        solution_.hand_over(+1);
        solve_forward(before);
    }
}

int BandSolver::settling_rows() const
{
    return rounded_up(std::max(bandwidth_, 4), layers_);
}

/// Whether the slots' mean is the same all along the middle rows. It is not if a few paths beat in
/// step with the slots, and the pivots show that at no cost.
bool BandSolver::has_even_pivots() const
{
    constexpr int probes = 6;
    const int last = (factor_.rows() - known_.count - 3 * settling_rows()) / layers_;
    if (last < probes)
        return false;
    float means[probes];
    for (int probe = 0; probe < probes; ++probe)
        means[probe] = mean_of_row(factor_, row_behind_cut(last * probe / (probes - 1) * layers_));
    const auto [least, most] = std::minmax_element(means, means + probes);
    return *most < 1.05F * *least;
}

/// Whether the diagonal's mean has moved by under 2 % in the last band of rows.
bool BandSolver::has_settled() const
{
    const int span = settling_rows();
    if (inverted_rows_ < 2 * span)
        return false;
    for (int place = inverted_rows_ - layers_; place < inverted_rows_; ++place) {
        const float latest = mean_of_row(diagonal_, row_behind_cut(place));
        if (!(std::abs(latest - mean_of_row(diagonal_, row_behind_cut(place - span))) <
              0.02F * latest))
            return false;
    }
    return true;
}

/// Runs sweep(rows), which returns the relative change that it made, on round the ring until a
/// whole band of rows stays within the tolerance. hand_over() takes its state to the next slot.
/// Takes and returns the number of rows walked since the first lap.
template <class HandOver, class Sweep>
int BandSolver::settle(int direction, int walked, float tolerance, HandOver hand_over,
                       Sweep sweep) const
{
    // A recursion is this slow only along a null of the channel at the smallest loading, where
    // the symbols' energy is lost anyway.
    constexpr int most_extra_rows = 8192;
    constexpr int rows_between_checks = 4;
    const int M = factor_.rows();
    const int limit = walked + most_extra_rows;
    for (int calm_rows = 0; calm_rows < bandwidth_ && walked < limit;) {
        const int position = walked % M;
        if (position == 0)
            hand_over();
        const int count = std::min(rows_between_checks, M - position);
        const RowRange rows = {direction > 0 ? position : M - position - count, count};
        calm_rows = sweep(rows) <= tolerance ? calm_rows + count : 0;
        walked += count;
    }
    return walked;
}

// The factor and the inverse forget twice as fast as the substitutions, which finish alone.
void BandSolver::solve_ring(float loading, const SlotArray& right_side)
{
    const float rounding = std::min(1e-3F, 1e-7F / loading);
    const RowRange lap = {0, factor_.rows()};
    const auto step_back = [&] {
        factor_.hand_over(-1);
        halfway_.hand_over(-1);
    };
    factor_.clear_rows(lap.end(), bandwidth_);
    halfway_.clear_rows(lap.end(), bandwidth_);
    eliminate(loading, right_side, lap);
    int walked = settle(-1, 0, 1e-5F + rounding, step_back,
                        [&](RowRange rows) { return eliminate(loading, right_side, rows); });
    settle(-1, walked, 1e-4F + rounding, step_back,
           [&](RowRange rows) { return substitute_backward(factor_, right_side, rows, halfway_); });

    const auto step_on = [&] {
        hand_over_windows();
        solution_.hand_over(+1);
    };
    solution_.clear_rows(-bandwidth_, bandwidth_);
    resolve(lap, solution_);
    walked = settle(+1, 0, 1e-3F + rounding, step_on,
                    [&](RowRange rows) { return resolve(rows, solution_); });
    settle(
        +1, walked, 1e-4F + rounding, [&] { solution_.hand_over(+1); },
        [&](RowRange rows) { return substitute_forward(factor_, halfway_, rows, solution_); });
}

void BandSolver::copy_inverse_diagonal(int row, float* values) const
{
    const int place = places_.empty() ? row : places_[row];
    for (int first = 0; first < diagonal_.slots(); first += Pack::lanes)
        std::copy_n(diagonal_.at(first / Pack::lanes, place)->re,
                    std::min(Pack::lanes, diagonal_.slots() - first), values + first);
}

const std::vector<float>& BandSolver::mean_inverse_diagonals()
{
    const int M = diagonal_.rows();
    const int unknown = M - known_.count;
    means_.assign(M, 0);
    for (int place = 0, row = row_behind_cut(0); place < unknown;
         ++place, row = row + 1 < M ? row + 1 : 0) {
        const int twin = std::min(unknown - 1 - place, inverted_rows_ - 1);
        if (place < inverted_rows_)
            means_[row] = mean_of_row(diagonal_, places_.empty() ? row : places_[row]);
        else
            means_[row] = means_[row_behind_cut(
                layers_ == 1 ? twin : twin - twin % layers_ + place % layers_)];
    }
    return means_;
}

} // namespace gr::otfs::kernel
