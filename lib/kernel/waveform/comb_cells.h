// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs::kernel {

/// The cells of a grid that hold the response to its comb, with the scrambling taken off.
///
/// Subcarriers keep that response to themselves, so those are the comb's own cells. Along a
/// pilot's track they are those that no delay carries data into. On any other waveform the response
/// reaches every row of its slots, and lies on the data.
class CombCells
{
public:
    explicit CombCells(const Frame& frame);

    const std::vector<int>& rows() const { return rows_; }
    bool lies_on_data() const { return lies_on_data_; }

    /// values[i * frame.pilot_count() + j] is row i in the slot of measurement j.
    void read(const cfloat* grid, cfloat* values) const;
    /// What the scrambling has multiplied each of those by.
    const std::vector<float>& signs() const { return signs_; }

private:
    std::vector<int> rows_;
    std::vector<int> cells_;
    std::vector<float> signs_;
    bool lies_on_data_;
};

} // namespace gr::otfs::kernel
