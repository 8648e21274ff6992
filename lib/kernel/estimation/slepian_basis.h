// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/estimation/basis_ops.h"
#include "kernel/estimation/curve_ops.h"
#include "kernel/estimation/pilot_reader.h"

#include <Eigen/Core>

namespace gr::otfs::kernel {

/// The basis for a tap whose Doppler lies within +-spread.
struct SlepianBasis {
    static constexpr int nodes = CurveProblem::nodes;

    /// `spread` is in cycles from one of the reader's measurements to the next.
    SlepianBasis(const ChannelMatrix& channel, double spread, const PilotReader& reader);

    /// The vectors with any power, strongest first, and their change in one sample at the pilot.
    Functions values;
    Functions slopes;
    /// The vectors carried on to the nodes of ChannelMatrix::set_curves(): nodes * N values each.
    Functions curves;
    /// Their eigenvalues, which add up to the number of measurements.
    Eigen::ArrayXf powers;

    Eigen::Index size() const { return powers.size(); }
};

} // namespace gr::otfs::kernel
