// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/waveform/comb_cells.h"

namespace gr::otfs::kernel {

namespace {

/// The indices of the comb's values whose cells no data reaches.
RowRange clear_of_data(const Frame& frame)
{
    const Pilot& pilot = frame.pilot();
    if (frame.domain() == Domain::time_frequency)
        return {0, pilot.comb_rows};
    if (frame.pilot_track().empty())
        return {};
    require(pilot.comb_rows >= 2 * pilot.taps - 1, pilot.comb_rows, " pilots of ",
            frame.waveform().name, " cannot measure ", pilot.taps, " taps clear of the data: use ",
            2 * pilot.taps - 1, " or more");
    const int first = std::max(pilot.first_delay + pilot.taps - 1, 0);
    return {first, pilot.comb_rows + pilot.first_delay - first};
}

} // namespace

CombCells::CombCells(const Frame& frame)
{
    const RowRange clear = clear_of_data(frame);
    lies_on_data_ = clear.count <= 0;
    const std::vector<cfloat> sequence = frame.pilot_sequence();
    const std::vector<cfloat> sent = frame.pilot_grid();
    for (int i = clear.first; i < (lies_on_data_ ? frame.M() : clear.end()); ++i) {
        rows_.push_back(lies_on_data_ ? i : frame.row_of_pilot(i));
        for (int j = 0; j < frame.pilot_count(); ++j) {
            cells_.push_back(rows_.back() * frame.N() + frame.slot_of_pilot(j));
            signs_.push_back(!lies_on_data_ && sent[cells_.back()] != sequence[i] ? -1 : 1);
        }
    }
}

void CombCells::read(const cfloat* grid, cfloat* values) const
{
    for (size_t i = 0; i < cells_.size(); ++i)
        values[i] = grid[cells_[i]] * signs_[i];
}

} // namespace gr::otfs::kernel
