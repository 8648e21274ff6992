// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/estimation/comb_fit.h"
#include "kernel/estimation/pilot_reader.h"

namespace gr::otfs::kernel {

/// Fits taps to the comb in each of its OFDM symbols, and interpolates each tap to every sample.
///
/// The interpolator is the Wiener filter for the tap's measured power and a flat Doppler spectrum.
/// It follows the channel within a symbol, so a detector learns the ICI too.
class WienerEstimator : public Estimator
{
public:
    /// `max_doppler` is in bins.
    WienerEstimator(const Frame& frame, double max_doppler);

    /// Refuses a grid on which the interpolator would be too large.
    static void check_size(const Frame& frame);

    const Frame& frame() const override { return estimate_.channel.frame(); }
    const Estimate& estimate(const cfloat* grid) override;

private:
    void build_interpolator(double spread);
    double ici_power() const;
    void write_channels();

    CombFit fit_;
    /// For each tap, the variance of its fit in noise of unit variance.
    Eigen::ArrayXd noise_gains_;
    /// The Slepian sequences over those symbols, in columns, and their eigenvalues.
    Eigen::MatrixXcd modes_;
    Eigen::ArrayXd eigenvalues_;
    /// Each sequence at every sample of the frame, in rows, and its mean power outside the
    /// prefixes.
    Eigen::MatrixXf interpolator_;
    Eigen::ArrayXd mode_powers_;
    TapMatrix received_;
    Eigen::MatrixXcd pilots_;
    Eigen::MatrixXcd fitted_;
    Eigen::MatrixXcd coefficients_;
    Eigen::MatrixXcf rounded_;
    std::vector<cfloat> layer_taps_;
    Estimate estimate_;
};

} // namespace gr::otfs::kernel
