// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/band_solver.h>

#include "kernel/detection/band_sweeps.h"
#include "kernel/waveform/slot_shift.h"

namespace gr::otfs::kernel {
namespace {

/// Calls sweep() on a few rows at a time, so that the second of two recursions finds in the cache
/// what the first has just used.
template <class Sweep>
void in_pieces(RowRange rows, int direction, Sweep sweep)
{
    constexpr int piece = 8;
    for (int done = 0; done < rows.count; done += piece) {
        const int count = std::min(piece, rows.count - done);
        sweep(RowRange{direction > 0 ? rows.first + done : rows.end() - done - count, count});
    }
}

} // namespace

void BandSolver::set_matrix(const SlotArray& gram, const Frame& frame)
{
    known_ = frame.known_rows();
    ring_per_slot_ = frame.guards_each_slot();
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

void BandSolver::eliminate(float loading, const SlotArray& right_side, RowRange rows)
{
    in_pieces(rows, -1, [&](RowRange piece) {
        factor_rows(*gram_, loading, {}, piece, factor_);
        substitute_backward(factor_, right_side, piece, halfway_);
    });
}

void BandSolver::resolve(RowRange rows, SlotArray& solution)
{
    in_pieces(rows, +1, [&](RowRange piece) {
        invert(piece);
        substitute_forward(factor_, halfway_, piece, solution);
    });
}

float BandSolver::invert(RowRange rows)
{
    const float change = invert_rows(factor_, rows, inverted_rows_, windows_.data(), diagonal_);
    inverted_rows_ += rows.count;
    return change;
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
    resolve(after, solution_);
    if (before.count > 0) {
        hand_over_windows();
        solution_.hand_over(+1);
        resolve(before, solution_);
    }
}

/// Runs sweep(rows), which returns the relative change that it made, round the ring until a whole
/// band of rows stays within the tolerance. hand_over() takes its state to the next slot.
template <class HandOver, class Sweep>
void BandSolver::walk_ring(int direction, float tolerance, HandOver hand_over, Sweep sweep) const
{
    // A recursion is this slow only along a null of the channel at the smallest loading, where
    // the symbols' energy is lost anyway.
    constexpr int most_extra_rows = 8192;
    constexpr int rows_between_checks = 4;
    const int M = factor_.rows();
    sweep(RowRange{0, M});
    int calm_rows = 0;
    for (int walked = 0; calm_rows < bandwidth_ && walked < most_extra_rows;) {
        const int position = walked % M;
        if (position == 0)
            hand_over();
        const int count = std::min(rows_between_checks, M - position);
        const RowRange rows = {direction > 0 ? position : M - position - count, count};
        calm_rows = sweep(rows) <= tolerance ? calm_rows + count : 0;
        walked += count;
    }
}

// The recursions forget at different rates, so each goes its own distance.
void BandSolver::solve_ring(float loading, const SlotArray& right_side)
{
    const float rounding = std::min(1e-3F, 1e-7F / loading);
    const auto walk = [&](SlotArray& state, int direction, float tolerance, auto sweep) {
        state.clear_rows(direction > 0 ? -bandwidth_ : state.rows(), bandwidth_);
        walk_ring(
            direction, tolerance + rounding, [&] { state.hand_over(direction); }, sweep);
    };
    walk(factor_, -1, 1e-5F,
         [&](RowRange rows) { return factor_rows(*gram_, loading, known_, rows, factor_); });
    // The last rows that the walk renewed are not yet in the halo.
    factor_.fill_halos();
    walk(halfway_, -1, 1e-4F,
         [&](RowRange rows) { return substitute_backward(factor_, right_side, rows, halfway_); });
    walk(solution_, +1, 1e-4F,
         [&](RowRange rows) { return substitute_forward(factor_, halfway_, rows, solution_); });
    walk_ring(
        +1, 1e-3F + rounding, [&] { hand_over_windows(); },
        [&](RowRange rows) { return invert(rows); });
}

float BandSolver::mean_inverse_diagonal(int row) const
{
    return known_.contains(row) ? 0 : mean_of_row(diagonal_, places_.empty() ? row : places_[row]);
}

} // namespace gr::otfs::kernel
