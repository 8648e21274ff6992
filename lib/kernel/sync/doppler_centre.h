// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include "kernel/sync/pilot_samples.h"

namespace gr::otfs::kernel {

/// Finds the middle of a frame's Doppler spectrum from its pilots. Frequencies are in cycles a
/// pilot interval.
///
/// The preamble gives a fading channel's frequency at one instant, which may be anywhere in that
/// spectrum. The pilots show the spectrum wrapped round a circle of one cycle, and an estimator
/// cuts that circle at half a cycle. So the cut must lie in the spectrum's gap. The mean Doppler
/// shift cannot place it: under Jakes's spectrum, neighbouring pilots are uncorrelated at 0.38.
class DopplerCentre
{
public:
    explicit DopplerCentre(const Frame& frame);

    /// One antenna's frame.length() samples, and how much they count.
    struct Input {
        const cfloat* samples = nullptr;
        double weight = 0;
    };

    /// The frequencies to remove: one for each gap, from -0.5 to 0.5, and the most likely first.
    /// That one is 0 if the samples are as good as they are.
    const std::vector<double>& find(const PerAntenna<Input>& inputs);

    /// How alike the pilots stay from one measurement to the next ones, whatever their frequency.
    double coherence(const cfloat* samples);

private:
    static constexpr int steps = 64;

    /// From one edge to the other, in steps.
    struct Gap {
        double first;
        double last;
        double depth;
    };

    bool add_correlations(const cfloat* samples, double share);
    void find_spectrum();
    void find_gaps();

    PilotSamples pilots_;
    /// The lag window, and the pilots' correlation coefficients behind it, from lag 1 on.
    std::vector<float> window_;
    std::vector<cfloat> correlations_;
    /// For each lag, the phasor at each step.
    std::vector<cfloat> phasors_;
    /// Step i is the cut for a centre of i / steps. The mean of the real parts is 1.
    std::array<cfloat, steps> spectrum_{};
    /// The most by which the spectrum of white noise varies.
    double noise_contrast_;
    std::vector<Gap> gaps_;
    std::vector<double> centres_;
};

} // namespace gr::otfs::kernel
