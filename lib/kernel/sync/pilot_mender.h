// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/burst_finder.h"
#include "kernel/sync/pilot_samples.h"

namespace gr::otfs::kernel {

/// Fills in the pilot's samples that were hit, from the same rows of the nearest clean slots.
///
/// This is Wiener interpolation, for a Doppler spectrum and a noise level that the clean slots
/// show. A hit sample then has no weight in the estimate, whichever estimator makes it.
/// Here a slot is one that has the pilot.
class PilotMender
{
public:
    explicit PilotMender(const Frame& frame);

    /// Works in place on frame.length() samples, of which those that were hit are zero. Returns the
    /// share of the pilot that it filled in.
    double mend(const std::vector<BurstFinder::Chunk>& chunks, cfloat* samples);

private:
    /// A flat Doppler spectrum, in cycles a slot, and the noise over the pilot's power.
    struct Fading {
        double centre = 0;
        double spread = 0;
        double noise = 0;
    };

    float share_hit(const std::vector<BurstFinder::Chunk>& chunks, int slot) const;
    Fading measure();
    double predict(int slot, double noise);
    double fill_in(const std::vector<BurstFinder::Chunk>& chunks, int slot, double error);

    PilotSamples pilots_;
    /// The samples that make one measurement.
    int length_;
    /// In rising order.
    std::vector<int> clean_slots_;
    /// For each distance between slots: the covariance's size, and its phasor.
    std::vector<double> covariances_;
    std::vector<cdouble> rotations_;
    std::vector<cfloat> predicted_;
};

} // namespace gr::otfs::kernel
