// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detection/observation.h>

#include "kernel/waveform/registry.h"

namespace gr::otfs::kernel {

/// A linear estimate of a grid. It needs no constellation. Its output is extrinsic: unbiased, and
/// free of each symbol's own prior.
class OTFS_API Equalizer
{
public:
    explicit Equalizer(const Frame& frame)
        : frame_(frame), estimates_(frame.cells()), precisions_(frame.cells())
    {
    }
    virtual ~Equalizer() = default;
    Equalizer(const Equalizer&) = delete;
    Equalizer& operator=(const Equalizer&) = delete;

    /// Takes a conditioned observation, whose grids and channels must stay as they are until the
    /// last equalize().
    virtual void observe(const Observation& observation) = 0;

    /// Whether each cell has a variance of its own, before and after.
    virtual bool resolves_cells() const = 0;

    /// Equalises, given a grid of prior means that is exact in the known cells, and the mean prior
    /// variance of the others. If it resolves_cells(), `variances` may give each of theirs.
    virtual void equalize(const cfloat* means, float mean_variance, const float* variances) = 0;

    /// Lets it take shortcuts on a smooth channel, whose errors lie far under the noise.
    virtual void allow_shortcuts() {}

    /// Zero forcing: equalises with as wide a prior as the solver allows, so that only what the
    /// channel weakens by more than 50 dB is not inverted. `known` is zero in the data cells.
    void force_zeros(const cfloat* known);

    /// A grid of estimates, each its symbol plus noise. Known cells hold their symbols.
    const std::vector<cfloat>& estimates() const { return estimates_; }
    /// A grid with 1 / the variance of that noise.
    const std::vector<float>& precisions() const { return precisions_; }
    /// The mean of that variance over the data cells.
    double mean_variance() const { return mean_variance_; }

protected:
    /// The noise variance over the channel's power.
    virtual double relative_noise() const = 0;

    /// Restores the known cells, and finds mean_variance() from the precisions.
    void finish(const cfloat* means);

    Frame frame_;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
    double mean_variance_ = 0;
};

/// The LMMSE equaliser that suits the frame's waveform. On subcarriers it has the options
/// `neighbours` and `cancel_far_ici`.
OTFS_API Recipe<Equalizer> lmmse_recipe(const Frame& frame, OptionReader& options);
Recipe<Equalizer> one_tap_recipe(const Frame& frame, OptionReader& options);

} // namespace gr::otfs::kernel
