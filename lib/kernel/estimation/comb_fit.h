// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/core/option_reader.h"
#include "kernel/waveform/comb_cells.h"

#include <Eigen/Core>

namespace gr::otfs::kernel {

/// The frame with the window of delays that the options `first_delay` and `taps` give its comb.
/// By default the taps begin and end where the comb's own do.
Frame with_comb_window(const Frame& frame, OptionReader& options);

/// The least-squares fit of the taps in the pilot's window to the response to a comb, in one slot.
struct CombFit {
    explicit CombFit(const Frame& frame);

    CombCells cells;
    /// The middle of the samples that make those cells, and how many they are.
    double centre;
    int aperture;
    /// The power of the data that leaks into one of them, if the gain grows by 1 a sample.
    double leak;
    /// Column d is what those cells receive through tap d, if its gain is 1. The taps of each
    /// further layer follow.
    Eigen::MatrixXcd response;
    /// The same if its gain grows by 1 a sample, and is zero at `centre`.
    Eigen::MatrixXcd ramped;
    /// The pseudo-inverse of `response`.
    Eigen::MatrixXcd inverse;

private:
    void measure_extent(const Frame& slot, GridTransform& transform);
};

} // namespace gr::otfs::kernel
