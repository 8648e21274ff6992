// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/oscillator.h"

#include "kernel/channel/emulator_ops.h"

namespace gr::otfs::kernel {

/// The coefficients, from the constant on, of Lagrange's cubic through y at -1, 0, 1 and 2.
inline std::array<cfloat, 4> cubic_through(const cfloat* y)
{
    return {y[1], y[2] - y[0] / 3.0F - y[1] / 2.0F - y[3] / 6.0F, (y[0] + y[2]) / 2.0F - y[1],
            (y[3] - y[0]) / 6.0F + (y[1] - y[2]) / 2.0F};
}

/// White complex Gaussian noise of unit variance.
class GaussianNoise : public BlockStream
{
public:
    explicit GaussianNoise(uint64_t seed) : random_(seed) {}

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        archive(random_);
    }

private:
    void make_block(cfloat* values) override;

    SplitMix64 random_;
};

/// Rayleigh fading with Jakes's spectrum, as a sum of rays that arrive from all directions.
class JakesFading : public BlockStream
{
public:
    /// `max_doppler` is in cycles a sample, and `gain` is the RMS amplitude. A one-sided spectrum
    /// runs from 0 to `max_doppler`, which may be negative.
    JakesFading(double max_doppler, cdouble gain, uint64_t seed, bool one_sided = false);

    /// Takes effect at the next block, without a jump in the gain.
    void set_max_doppler(double max_doppler);

    /// Passes over the next block, and gives only its gain at every `spacing` samples, from its
    /// start up to that of the block after it. The block before it must be used up.
    void skip_block(int spacing, cfloat* knots);

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        archive(max_doppler_, state_, block_step_, step_, step_spacing_, knot_spacing_);
    }

private:
    void make_block(cfloat* values) override;
    Rays phasors(int samples) const;
    const Rays& step(int spacing);

    double max_doppler_ = 0;
    std::array<double, Rays::count> cosines_{};
    /// The rays at the start of the next block, and their rotation during one.
    Rays state_{};
    Rays block_step_{};
    /// Their rotation in `step_spacing_` samples.
    Rays step_{};
    int step_spacing_ = 0;
    /// The gain between knots is interpolated.
    int knot_spacing_ = 1;
};

} // namespace gr::otfs::kernel
