// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/waveform/comb_cells.h"

namespace gr::otfs::kernel {

CombCells::CombCells(const Frame& frame)
{
    const bool has_subcarriers = frame.domain() == Domain::time_frequency;
    const std::vector<cfloat> sequence = frame.pilot_sequence();
    const std::vector<cfloat> sent = frame.pilot_grid();
    for (int i = 0; i < (has_subcarriers ? frame.pilot().comb_rows : frame.M()); ++i) {
        rows_.push_back(has_subcarriers ? frame.row_of_pilot(i) : i);
        for (int j = 0; j < frame.pilot_count(); ++j) {
            cells_.push_back(rows_[i] * frame.N() + frame.slot_of_pilot(j));
            signs_.push_back(has_subcarriers && sent[cells_.back()] != sequence[i] ? -1 : 1);
        }
    }
}

void CombCells::read(const cfloat* grid, cfloat* values) const
{
    for (size_t i = 0; i < cells_.size(); ++i)
        values[i] = grid[cells_[i]] * signs_[i];
}

} // namespace gr::otfs::kernel
