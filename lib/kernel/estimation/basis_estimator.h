// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/estimation/data_correlator.h"
#include "kernel/estimation/narrowable.h"
#include "kernel/estimation/pilot_reader.h"
#include "kernel/estimation/slepian_basis.h"

#include <optional>

namespace gr::otfs::kernel {

/// A basis expansion model (BEM): each tap's variation over the frame is fitted with Slepian (DPSS)
/// sequences, whose coefficients get Wiener weights.
///
/// It is told nothing of the channel. The centre and width of the Doppler spectrum, each tap's
/// power and the noise variance are those that make the pilot's measurements most likely. Several
/// layers share the spectrum and the noise.
class BasisEstimator : public Estimator, public Narrowable
{
public:
    explicit BasisEstimator(const Frame& frame);

    const Frame& frame() const override { return estimate_.channel.frame(); }
    const Estimate& estimate(const cfloat* grid) override;
    bool can_refine() const override { return true; }
    const Estimate& refine(const cfloat* grid, const cfloat* means,
                           const float* variances) override;

    void allow_narrowing(float enough_snr) override;
    bool is_narrowed() const override { return is_narrowed_; }
    void widen() override;

private:
    /// The model for one Doppler spread. Frequencies are in cycles a pilot interval.
    struct Fit {
        int spread_index = 0;
        double centre = 0;
        float noise = 0;
        double cost = 0;
        Eigen::ArrayXf tap_powers;
    };

    /// The taps that an estimate keeps, and the power of the others.
    struct Window {
        int first;
        int taps;
        float dropped;
    };

    const SlepianBasis& basis(int spread_index);
    void take_measurements();
    void derotate(const TapMatrix& taps, const std::vector<cfloat>& phasors,
                  Eigen::MatrixXf& out) const;
    void project(const SlepianBasis& basis, double centre);
    float initial_noise(const SlepianBasis& basis, float outside);
    void fit(int spread_index, double centre, Fit& result);
    void consider(int spread_index, double centre);
    void choose_fit();
    void centre_wide_fit();
    float weigh_coefficients();
    void combine(const Eigen::MatrixXf& coefficients, const Functions& functions,
                 const std::vector<cfloat>& phasors, cfloat factor, TapMatrix& out) const;
    float remove_drift();
    void find_phasors();
    void write_curves(const Eigen::MatrixXf& coefficients, float factor = 1);
    bool is_thrifty() const { return !resampling_.empty(); }
    Window trimmed(Window window, const Eigen::ArrayXf& tap_powers, float power) const;
    Window choose_window();
    double highest_frequency() const;
    double relative_noise() const { return noise_ / (best_.tap_powers.sum() + 1e-30); }
    int nodes_needed() const;
    const TapMatrix& curves_through(int nodes, Window window);
    const Estimate& write_estimate();

    void measure_on_data();
    void gather(Eigen::MatrixXf& out);
    double solve_on_data();

    PilotReader reader_;
    TapColumns shape_;
    std::vector<double> spreads_;
    std::vector<std::unique_ptr<SlepianBasis>> bases_;
    Fit best_;
    Fit trial_;
    TapMatrix measured_;
    TapMatrix drifts_;
    TapMatrix slopes_;
    TapMatrix curves_;
    /// The phasor of the Doppler spectrum's centre, at each measurement and at each curve's nodes.
    std::vector<cfloat> slot_phasors_;
    std::vector<cfloat> phasors_;
    /// The centre of slot_phasors_ and centred_. None after a change to the measurements.
    std::optional<double> centre_;
    float measured_energy_ = 0;
    // The matrices are TapColumns of shape_.
    Eigen::MatrixXf centred_;
    Eigen::MatrixXf coefficients_;
    Eigen::ArrayXXf energies_;
    Eigen::ArrayXf padded_powers_;
    Eigen::ArrayXf variances_;
    Eigen::ArrayXf weights_;
    Estimate estimate_;
    // The fit works on the frame divided by level_, and so do these two variances.
    float level_ = 0;
    float noise_ = 0;
    float error_ = 0;
    double frequency_ = 0;
    /// 0 if it may not narrow.
    float enough_snr_ = 0;
    bool is_narrowed_ = false;
    /// For each smaller number of nodes that it may use: what the full curves' add to each.
    std::vector<std::vector<float>> resampling_;
    TapMatrix resampled_;
    Eigen::ArrayXf found_powers_;

    // For refine(). The matrices are laid out like coefficients_.
    std::unique_ptr<DataCorrelator> data_;
    TapMatrix correlations_;
    Eigen::MatrixXf centred_correlations_;
    Eigen::ArrayXXf ridge_;
    Eigen::ArrayXXf preconditioner_;
    Eigen::MatrixXf gradient_;
    Eigen::MatrixXf direction_;
    Eigen::MatrixXf change_;
};

} // namespace gr::otfs::kernel
