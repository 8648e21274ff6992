// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/band_solver.h>
#include <gnuradio/otfs/kernel/normal_equations.h>

namespace gr::otfs::kernel {

/// The linear MMSE estimate of a grid, computed in the time domain (thesis, algorithm 5-1).
///
/// It needs no constellation. Its output is extrinsic: unbiased, and free of each symbol's prior.
class OTFS_API LmmseEqualizer
{
public:
    explicit LmmseEqualizer(const Frame& frame);

    /// Takes a received grid. `channel` must stay as it is until the last equalize().
    void observe(const cfloat* grid, const ChannelMatrix& channel, float noise_var);

    /// Equalises, given a grid of prior means that is exact in the known rows, and the prior
    /// variance of the others.
    void equalize(const cfloat* prior_means, float prior_var);

    /// Zero forcing: equalises with as wide a prior as the solver allows, so that only what the
    /// channel weakens by more than 50 dB is not inverted. `known` is zero in the data rows.
    void force_zeros(const cfloat* known);

    /// A grid of estimates, each its symbol plus noise.
    const std::vector<cfloat>& estimates() const { return estimates_; }
    /// A grid with 1 / variance of that noise. It is the same along a delay row.
    const std::vector<float>& precisions() const { return precisions_; }
    /// The mean of that variance over the data rows.
    double mean_variance() const { return mean_variance_; }

private:
    Frame frame_;
    RowDft dft_;
    NormalEquations equations_;
    BandSolver solver_;
    double mean_variance_ = 0;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
};

} // namespace gr::otfs::kernel
