// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    SubcarrierEqualizer(const Frame& frame, int width);

    void observe(const Observation& observation) override;
    bool resolves_cells() const override { return true; }
    void equalize(const cfloat* means, float mean_variance, const float* variances) override;

private:
    struct Branch {
        Branch(const Frame& frame, const Frame& ring);

        SubcarrierChannel channel;
        const cfloat* grid = nullptr;
        /// For each symbol, 1 / the root of the disturbance.
        std::vector<float> whitening;
        /// The channel and what the priors leave of the grid, scaled so that priors and noise have
        /// unit variance.
        ChannelMatrix whitened;
        std::vector<cfloat> residual;
    };

    double relative_noise() const override;
    void find_deviations(float mean_variance, const float* variances);
    void whiten(Branch& branch, const cfloat* means);

    /// The subcarriers of each symbol, posed as the samples of a slot with a cyclic prefix.
    Frame ring_;
    std::deque<Branch> branches_;
    std::vector<Antenna> whitened_;
    /// For each symbol, the sum over the antennas.
    std::vector<float> snrs_;
    /// The priors' standard deviations.
    std::vector<float> deviations_;
    std::vector<cfloat> band_;
    NormalEquations equations_;
    BandSolver solver_;
};

} // namespace gr::otfs::kernel
