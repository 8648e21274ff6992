// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/response_canceller.h"
#include "kernel/detection/band_solver.h"
#include "kernel/detection/equalizer.h"
#include "kernel/detection/normal_equations.h"
#include "kernel/detection/subcarrier_channel.h"

#include <deque>

namespace gr::otfs::kernel {

/// The linear MMSE estimate of OFDM's subcarriers, computed in the frequency domain.
///
/// Subcarriers fade on their own, so each needs its own variance, which the time domain cannot
/// give. Between them the channel is a band too, so the same normal equations and solver serve.
class SubcarrierEqualizer : public Equalizer
{
public:
    /// If it `cancels_far_ici`, priors also cancel the ICI from beyond the band, in the time
    /// domain.
    SubcarrierEqualizer(const Frame& frame, int width, bool cancels_far_ici);

    void observe(const Observation& observation) override;
    bool resolves_cells() const override { return true; }
    void equalize(const cfloat* means, float mean_variance, const float* variances) override;

private:
    struct Branch {
        Branch(const Frame& frame, int width);

        /// One for each layer.
        std::vector<SubcarrierChannel> channels;
        /// For each symbol.
        std::vector<float> disturbances;
        /// The channels and what the priors leave of the grid, scaled so that priors and noise have
        /// unit variance.
        std::vector<ChannelMatrix> whitened;
        std::vector<cfloat> residual;
    };

    double relative_noise() const override;
    void find_variances(float mean_variance, const float* variances);
    void find_disturbances();
    void find_deviations();
    void cancel(Branch& branch, const Antenna& antenna, const cfloat* means, bool in_time);
    const cfloat* means_of(int layer, const cfloat* means);
    void whiten(Branch& branch, const Antenna& antenna);

    int width_;
    bool cancels_far_ici_;
    /// One antenna's frame, and the ring of all layers.
    Frame antenna_frame_;
    Frame ring_;
    std::vector<Antenna> antennas_;
    std::deque<Branch> branches_;
    std::vector<Antenna> whitened_;
    /// For each symbol: the sum over the antennas, and SubcarrierChannel's `far_share`.
    std::vector<float> snrs_;
    std::vector<float> far_shares_;
    /// For each cell: the prior's standard deviation, and 1 / that of the disturbance.
    std::vector<float> deviations_;
    std::vector<float> whitening_;
    /// One layer's part of the deviations and of the priors' means.
    std::vector<float> layer_deviations_;
    std::vector<cfloat> layer_means_;
    std::unique_ptr<GridTransform> transform_;
    std::vector<cfloat> slots_;
    ResponseCanceller canceller_;
    NormalEquations equations_;
    BandSolver solver_;
};

} // namespace gr::otfs::kernel
