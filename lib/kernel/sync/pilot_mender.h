// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/sync/burst_finder.h"

namespace gr::otfs::kernel {

/// Fills in the pilot's samples that were hit, from the same rows of the nearest clean slots.
///
/// This is Wiener interpolation, for a Doppler spectrum and a noise level that the clean slots
/// show. A hit sample then has no weight in the estimate, whichever estimator makes it.
class PilotMender
{
public:
    explicit PilotMender(const Frame& frame);

    /// Works in place on frame.length() samples. Returns the share of the pilot that it filled in.
    double mend(const std::vector<BurstFinder::Chunk>& chunks, cfloat* samples);

private:
    /// A flat Doppler spectrum, in cycles a slot, and the noise over the pilot's power.
    struct Fading {
        double centre = 0;
        double spread = 0;
        double noise = 0;
    };

    cfloat* rows_of(cfloat* samples, int slot) const
    {
        return samples + first_ + ptrdiff_t{slot} * period_;
    }
    Fading measure(cfloat* samples) const;
    void predict(cfloat* samples, int slot, double noise);

    /// The rows that only the pilot reaches, in the first slot.
    int first_;
    int rows_;
    int period_;
    int slots_;
    /// The pilot's own rotation, in cycles a slot.
    double pilot_cycles_;
    /// In rising order.
    std::vector<int> clean_slots_;
    /// For each distance between slots: the covariance's size, and its phasor.
    std::vector<double> covariances_;
    std::vector<cdouble> rotations_;
    std::vector<cfloat> predicted_;
};

} // namespace gr::otfs::kernel
