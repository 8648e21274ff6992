// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimator.h>

#include "kernel/estimation/pilot_reader.h"
#include "kernel/estimation/slepian_basis.h"

namespace gr::otfs::kernel {

/// Fits each tap's course over the frame with Slepian sequences, by Wiener's weights.
///
/// It is told nothing of the channel. The centre and width of the Doppler spectrum, each tap's
/// power and the noise variance are those that make the pilot's measurements most likely.
class BasisEstimator : public Estimator
{
public:
    explicit BasisEstimator(const Frame& frame);

    const Frame& frame() const override { return estimate_.channel.frame(); }
    const Estimate& estimate(const cfloat* grid) override;

private:
    /// The model for one Doppler spread. Frequencies are in cycles a slot.
    struct Fit {
        int spread_index = 0;
        double centre = 0;
        float noise = 0;
        double cost = 0;
        Eigen::ArrayXf tap_powers;
    };

    const SlepianBasis& basis(int spread_index);
    double mean_frequency() const;
    void project(const SlepianBasis& basis, double centre);
    float initial_noise(const SlepianBasis& basis, float outside);
    void fit(int spread_index, double mean_frequency, Fit& result);
    void choose_fit(double mean_frequency);
    float weigh_coefficients();
    void combine(const Eigen::MatrixXf& functions, TapMatrix& out);
    void remove_drift();
    void write_channel(float level);

    PilotReader reader_;
    std::vector<double> spreads_;
    std::vector<std::unique_ptr<SlepianBasis>> bases_;
    Fit best_;
    Fit trial_;
    TapMatrix measured_;
    TapMatrix courses_;
    TapMatrix slopes_;
    TapMatrix curves_;
    std::vector<cfloat> turns_;
    // Real parts above imaginary parts, so that the real bases act on both in one product.
    Eigen::MatrixXf centred_;
    Eigen::MatrixXf coefficients_;
    Eigen::MatrixXf combined_;
    Eigen::ArrayXXf energies_;
    Eigen::ArrayXf variances_;
    Eigen::ArrayXf weighted_;
    Eigen::ArrayXf weights_;
    Estimate estimate_;
};

} // namespace gr::otfs::kernel
