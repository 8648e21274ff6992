// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/frame.h>

#include <algorithm>

namespace gr::otfs::kernel {

Frame::Frame(int M, int N, Prefix prefix, int prefix_len, Pilot pilot)
    : M_(M), N_(N), prefix_(prefix), prefix_len_(prefix_len), pilot_(pilot)
{
    require(M >= 1 && M <= limits::delay_bins, "M is ", M, ": use 1 to ", limits::delay_bins);
    require(N >= 1 && N <= limits::doppler_bins, "N is ", N, ": use 1 to ", limits::doppler_bins);
    require(cells() <= limits::grid_cells, "a grid of ", M, " x ", N, " is too large: keep M*N to ",
            limits::grid_cells, " or less");
    const int longest = guards_each_slot() ? M : cells();
    require(prefix_len >= 0 && prefix_len <= longest, "prefix_len is ", prefix_len, ": use 0 to ",
            longest, ", the length of what it guards");
    if (pilot.kind == PilotKind::none)
        pilot_ = {};
    else
        check_pilot();
}

void Frame::check_pilot() const
{
    require(pilot_.taps >= 1 && pilot_.taps <= limits::taps, "the pilot has ", pilot_.taps,
            " taps: use 1 to ", limits::taps);
    const int rows = 2 * pilot_.taps - 1;
    require(!superimposes_pilot() || rows < M_, "a superimposed pilot of ", pilot_.taps,
            " taps needs M above ", rows, ": use fewer taps or a larger M");
    require(!superimposes_pilot() || pilot_.row == 0, "the pilot's row is ", pilot_.row,
            ", but a superimposed pilot covers every row: leave it out");
    require(rows < M_, "a pilot of ", pilot_.taps, " taps needs a guard of ", rows,
            " delay rows, which leaves no data in a grid with M = ", M_,
            ": use fewer taps or a larger M");
    require(pilot_.row >= 0 && pilot_.row <= M_ - rows, "the pilot's row is ", pilot_.row,
            ": use 0 to ", M_ - rows);
    require(pilot_.first_delay <= 0 && pilot_.first_delay > -pilot_.taps,
            "the pilot's first_delay is ", pilot_.first_delay, ": use ", 1 - pilot_.taps, " to 0");
    const int last_delay = pilot_.first_delay + pilot_.taps - 1;
    require(last_delay <= prefix_len_, "the pilot measures delays up to ", last_delay,
            ", beyond the prefix of ", prefix_len_, ": raise prefix_len or use fewer taps");
    require(std::abs(pilot_.boost_db) <= 60, "the pilot's boost_db is ", pilot_.boost_db,
            ": use -60 to 60");
}

Frame Frame::with_reserved_rows(int count) const
{
    require(count >= 0 && count <= M_ - pilot_rows().end() && count + pilot_rows().count < M_,
            "there is no room for ", count, " rows after the pilot in a grid with M = ", M_,
            ": use a larger grid or an earlier pilot row");
    Frame copy = *this;
    copy.reserved_rows_ = count;
    return copy;
}

RowRange Frame::pilot_rows() const
{
    const bool embedded = pilot_.kind != PilotKind::none && !superimposes_pilot();
    return {pilot_.row, embedded ? 2 * pilot_.taps - 1 : 0};
}

RowRange Frame::known_rows() const
{
    return {pilot_.row, pilot_rows().count + reserved_rows_};
}

/// A sequence of length L that repeats, and starts with its own cyclic prefix of L - 1.
cfloat Frame::zadoff_chu(int row) const
{
    const int L = pilot_.taps;
    const int m = (row + 1) % L;
    return cfloat(std::pow(10.0, pilot_.boost_db / 20.0) * phasor(-0.5 * m * (m + L % 2) / L));
}

std::vector<cfloat> Frame::pilot_sequence() const
{
    const int rows = superimposes_pilot() ? M_ : pilot_rows().count;
    const int L = pilot_.taps;
    const double amplitude = std::pow(10.0, pilot_.boost_db / 20.0);
    std::vector<cfloat> sequence(rows);
    if (pilot_.kind == PilotKind::impulse) {
        sequence[L - 1] = static_cast<float>(amplitude * std::sqrt(rows));
        return sequence;
    }
    for (int i = 0; i < rows; ++i)
        sequence[i] = zadoff_chu(i);
    return sequence;
}

std::vector<cfloat> Frame::pilot_grid() const
{
    std::vector<cfloat> grid(cells());
    int cell = pilot_.row * N_ + pilot_doppler();
    for (const cfloat value : pilot_sequence()) {
        grid[cell] = value * std::sqrt(static_cast<float>(N_));
        cell += N_;
    }
    return grid;
}

void Frame::place_data(const cfloat* data, cfloat* grid) const
{
    const ptrdiff_t before = ptrdiff_t{known_rows().first} * N_;
    std::copy_n(data, before, grid);
    std::copy(data + before, data + data_cells(), grid + ptrdiff_t{known_rows().end()} * N_);
    if (superimposes_pilot())
        for (int l = 0; l < M_; ++l)
            grid[l * N_ + pilot_doppler()] += zadoff_chu(l) * std::sqrt(static_cast<float>(N_));
}

} // namespace gr::otfs::kernel
