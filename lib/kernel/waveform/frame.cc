// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/waveform/delay_track.h"

#include <numeric>

namespace gr::otfs::kernel {

Frame::Frame(int M, int N, Prefix prefix, int prefix_len, Pilot pilot, Waveform waveform)
    : M_(M), N_(N), prefix_(prefix), prefix_len_(prefix_len), pilot_(pilot),
      waveform_(std::move(waveform))
{
    require(M >= 1 && M <= limits::delay_bins, "M is ", M, ": use 1 to ", limits::delay_bins);
    require(N >= 1 && N <= limits::doppler_bins, "N is ", N, ": use 1 to ", limits::doppler_bins);
    require(cells() <= limits::grid_cells, "a grid of ", M, " x ", N, " is too large: keep M*N to ",
            limits::grid_cells, " or less");
    const int longest = guards_each_slot() ? M : cells();
    require(prefix_len >= 0 && prefix_len <= longest, "prefix_len is ", prefix_len, ": use 0 to ",
            longest, ", the length of what it guards");
    require(keeps_rows() || prefix == Prefix::cp, "the waveform ", waveform_.name,
            " needs a cyclic prefix at each slot: use the prefix cp");
    require(pilot.layers >= 1 && pilot.layers <= limits::layers, "layers is ", pilot.layers,
            ": use 1 to ", limits::layers);
    require(pilot.layer >= 0 && pilot.layer < pilot.layers, "the layer is ", pilot.layer,
            ": use 0 to ", pilot.layers - 1);
    require(M * layers() <= limits::delay_bins && cells() * layers() <= limits::grid_cells,
            layers(), " layers of ", M, " x ", N, " are too large: keep layers * M to ",
            limits::delay_bins, ", and layers * M * N to ", limits::grid_cells);
    if (pilot.kind == PilotKind::none) {
        pilot_ = {};
        pilot_.layers = pilot.layers;
        pilot_.layer = pilot.layer;
    } else {
        check_pilot();
    }
    // Making the transform also refuses a grid that the waveform cannot use.
    if (domain() == Domain::spread)
        pilot_track_ = delay_track(waveform_, M_, pilot_.comb_rows);

    std::vector<CellKind> kinds(cells(), CellKind::data);
    for (int i = 0; i < pilot_rows().count + pilot_.comb_rows; ++i)
        for (int j = 0; j < pilot_count(); ++j)
            kinds[row_of_pilot(i) * N_ + slot_of_pilot(j)] = CellKind::pilot;
    set_mask(kinds);
}

void Frame::check_pilot() const
{
    require(pilot_.taps >= 1 && pilot_.taps <= limits::taps, "the pilot has ", pilot_.taps,
            " taps: use 1 to ", limits::taps);
    require(std::abs(pilot_.boost_db) <= 60, "the pilot's boost_db is ", pilot_.boost_db,
            ": use -60 to 60");
    require(pilot_.taps * layers() <= limits::taps, layers(), " layers have ", pilot_.taps,
            " taps each: use at most ", limits::taps / layers());
    require(layers() == 1 || (!superimposes_pilot() && domain() != Domain::spread),
            "this pilot cannot tell ", layers(),
            " layers apart: use otfs with a spread or impulse pilot, or ofdm");
    if (!keeps_rows())
        return check_comb();
    require(pilot_.kind != PilotKind::comb && pilot_.comb_rows == 0 && pilot_.period == 1 &&
                !pilot_.is_scrambled,
            "the waveform ", waveform_.name,
            " has no comb pilot: use spread, impulse or superimposed");
    require(!superimposes_pilot() || domain() == Domain::delay_doppler, "the waveform ",
            waveform_.name, " has no Doppler bin for a superimposed pilot: use spread or impulse");
    const int rows = (layers() + 1) * pilot_.taps - 1;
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
}

void Frame::check_comb() const
{
    require(pilot_.kind == PilotKind::comb && pilot_.row == 0, "the waveform ", waveform_.name,
            " has no delay rows for this pilot: use a comb, from row 0");
    require(pilot_.comb_rows >= 1 && pilot_.comb_rows < M_, "the comb has ", pilot_.comb_rows,
            " rows: use 1 to ", M_ - 1);
    require(pilot_.period >= 1 && N_ % pilot_.period == 0, "pilot_period is ", pilot_.period,
            ": use a divisor of N, which is ", N_);
    require(!pilot_.is_scrambled || domain() == Domain::time_frequency, "the waveform ",
            waveform_.name, " has no subcarriers for a scrambled comb: use a plain one");
    require(pilot_.first_delay <= 0 && pilot_.first_delay >= -limits::taps,
            "the pilot's first_delay is ", pilot_.first_delay, ": use ", -limits::taps, " to 0");
}

int Frame::row_of_pilot(int index) const
{
    if (!pilot_track_.empty())
        return pilot_track_[index].row;
    return pilot_.kind == PilotKind::comb ? index * M_ / pilot_.comb_rows : pilot_.row + index;
}

void Frame::set_mask(const std::vector<CellKind>& mask)
{
    const auto append = [](std::vector<CellRun>& runs, CellRun run) {
        if (!runs.empty() && runs.back().end() == run.first)
            runs.back().count += run.count;
        else
            runs.push_back(run);
    };
    auto runs = std::make_shared<Runs>();
    for (auto first = mask.begin(); first != mask.end();) {
        const CellKind kind = *first;
        const auto end = std::find_if(first, mask.end(), [kind](CellKind k) { return k != kind; });
        const CellRun run = {first - mask.begin(), end - first};
        append(kind == CellKind::data ? runs->data : runs->known, run);
        if (kind == CellKind::pilot)
            append(runs->pilot, run);
        if (kind == CellKind::data)
            runs->data_cells += static_cast<int>(run.count);
        first = end;
    }
    require(runs->data_cells > 0, "every cell of the grid is known: leave some for data");
    runs_ = std::move(runs);
}

std::vector<CellKind> Frame::mask() const
{
    std::vector<CellKind> kinds(cells(), CellKind::data);
    for (const CellRun run : known_runs())
        std::fill_n(&kinds[run.first], run.count, CellKind::known);
    for (const CellRun run : pilot_runs())
        std::fill_n(&kinds[run.first], run.count, CellKind::pilot);
    return kinds;
}

Frame Frame::of_layer(int layer) const
{
    Frame copy = at_antenna();
    require(layer >= 0 && layer < layers(), "the layer is ", layer, ": use 0 to ", layers() - 1);
    copy.pilot_.layer = layer;
    return copy;
}

Frame Frame::stacked() const
{
    if (layers() == 1 || at_antenna_)
        return *this;
    Frame all = *this;
    all.at_antenna_ = std::make_shared<const Frame>(*this);
    all.M_ *= layers();
    all.prefix_len_ *= layers();
    all.reserved_rows_ *= layers();
    const std::vector<CellKind> own = mask();
    std::vector<CellKind> kinds(all.cells());
    for (ptrdiff_t row = 0; row < all.M_; ++row)
        std::copy_n(&own[row / layers() * N_], N_, &kinds[row * N_]);
    all.set_mask(kinds);
    return all;
}

// To a transform of columns, the layers' grids lie side by side.
std::unique_ptr<GridTransform> Frame::make_transform() const
{
    const int beside = keeps_rows() ? 1 : stacked_layers();
    return waveform_.make_transform(M_ / beside, N_ * beside);
}

Frame Frame::with_known_cells(const std::vector<int>& cells) const
{
    std::vector<CellKind> kinds = mask();
    for (const int cell : cells) {
        require(cell >= 0 && cell < this->cells() && kinds[cell] != CellKind::pilot, "the cell ",
                cell, " is the pilot's or outside the grid: give cells of data");
        kinds[cell] = CellKind::known;
    }
    Frame copy = *this;
    copy.set_mask(kinds);
    return copy;
}

Frame Frame::with_reserved_rows(int count) const
{
    require(count >= 0 && count <= M_ - pilot_rows().end() && count + pilot_rows().count < M_,
            "there is no room for ", count, " rows after the pilot in a grid with M = ", M_,
            ": use a larger grid or an earlier pilot row");
    std::vector<int> reserved(static_cast<size_t>(count) * N_);
    std::iota(reserved.begin(), reserved.end(), pilot_rows().end() * N_);
    Frame copy = with_pilot(pilot_).with_known_cells(reserved);
    copy.reserved_rows_ = count;
    return copy;
}

RowRange Frame::pilot_rows() const
{
    const bool embedded = pilot_.kind == PilotKind::impulse || pilot_.kind == PilotKind::spread;
    const int rows = embedded ? (layers() + 1) * pilot_.taps - 1 : 0;
    return {stacked_layers() * pilot_.row, stacked_layers() * rows};
}

RowRange Frame::known_rows() const
{
    if (!keeps_rows())
        return {};
    return {pilot_rows().first, pilot_rows().count + reserved_rows_};
}

/// A sequence that repeats, and starts with its own cyclic prefix of length - 1.
cfloat Frame::zadoff_chu(int row, int length) const
{
    const int m = (row + 1) % length;
    return cfloat(std::pow(10.0, pilot_.boost_db / 20.0) *
                  phasor(-0.5 * m * (m + length % 2) / length));
}

std::vector<cfloat> Frame::pilot_sequence() const
{
    if (at_antenna_)
        return at_antenna_->pilot_sequence();
    const int rows = superimposes_pilot() ? M_ : pilot_rows().count + pilot_.comb_rows;
    const int L = pilot_.taps;
    const double amplitude = std::pow(10.0, pilot_.boost_db / 20.0);
    std::vector<cfloat> sequence(rows);
    if (pilot_.kind == PilotKind::impulse) {
        sequence[L - 1 + pilot_.layer * L] = static_cast<float>(amplitude * std::sqrt(rows));
        return sequence;
    }
    const int comb_delay = pilot_.layer * (pilot_.comb_rows / layers());
    for (int i = 0; i < rows; ++i) {
        if (pilot_.kind != PilotKind::comb)
            sequence[i] = zadoff_chu(i + (layers() - pilot_.layer) * L, layers() * L);
        else if (!pilot_track_.empty())
            sequence[i] = zadoff_chu(i, (rows + 1) / 2) * pilot_track_[i].phase;
        else // A chirp keeps the signal's peaks low.
            sequence[i] = cfloat(
                amplitude * phasor(0.5 * i * i / rows - 1.0 * row_of_pilot(i) * comb_delay / M_));
    }
    return sequence;
}

std::vector<cfloat> Frame::pilot_grid() const
{
    if (!at_antenna_)
        return layer_pilot_grid();
    std::vector<cfloat> grid(cells());
    for (int layer = 0; layer < layers(); ++layer) {
        const std::vector<cfloat> own = of_layer(layer).layer_pilot_grid();
        for (ptrdiff_t row = layer; row < M_; row += layers())
            std::copy_n(&own[row / layers() * N_], N_, &grid[row * N_]);
    }
    return grid;
}

std::vector<cfloat> Frame::layer_pilot_grid() const
{
    std::vector<cfloat> grid(cells());
    SplitMix64 signs(pilot_.comb_rows);
    int index = 0;
    for (const cfloat value : pilot_sequence()) {
        cfloat* const row = &grid[ptrdiff_t{row_of_pilot(index++)} * N_];
        if (pilot_.kind != PilotKind::comb)
            row[pilot_doppler()] = value * std::sqrt(static_cast<float>(N_));
        else
            for (int j = 0; j < pilot_count(); ++j)
                row[slot_of_pilot(j)] =
                    pilot_.is_scrambled && signs.next() >> 63 != 0 ? -value : value;
    }
    // Such a waveform sends the samples of OTFS's pilot, in whichever cells make them.
    if (domain() == Domain::delay_sequence) {
        Waveform::named("otfs").make_transform(M_, N_)->to_slots(grid.data(), grid.data());
        make_transform()->to_grid(grid.data(), grid.data());
    }
    return grid;
}

void Frame::copy_known(const cfloat* known, cfloat* grid) const
{
    for (const CellRun run : known_runs())
        std::copy_n(known + run.first, run.count, grid + run.first);
}

void Frame::place_data(const cfloat* data, cfloat* grid) const
{
    insert_data(data, grid);
    if (superimposes_pilot())
        for (int l = 0; l < M_; ++l)
            grid[l * N_ + pilot_doppler()] +=
                zadoff_chu(l, pilot_.taps) * std::sqrt(static_cast<float>(N_));
}

} // namespace gr::otfs::kernel
