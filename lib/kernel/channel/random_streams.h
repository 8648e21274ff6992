// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/oscillator.h>

namespace gr::otfs::kernel {

/// White complex Gaussian noise of unit variance.
class GaussianNoise : public BlockStream
{
public:
    explicit GaussianNoise(uint64_t seed) : random_(seed) {}

private:
    void make_block(cfloat* values) override;

    SplitMix64 random_;
};

/// Rayleigh fading with Jakes's spectrum, as a sum of rays that arrive from all directions.
class JakesFading : public BlockStream
{
public:
    /// `max_doppler` is in cycles a sample, and `gain` is the RMS amplitude.
    JakesFading(double max_doppler, cdouble gain, uint64_t seed);

    /// Takes effect at the next block, without a jump in the gain.
    void set_max_doppler(double max_doppler);

private:
    static constexpr int rays = 32;
    struct Rays {
        std::array<double, rays> re;
        std::array<double, rays> im;

        cfloat sum() const;
        void turn(const Rays& step, double direction = 1);
    };

    void make_block(cfloat* values) override;

    std::array<double, rays> cosines_{};
    /// The rays at the start of the next block.
    Rays state_{};
    /// Their turn from one knot to the next. The gain between knots is interpolated.
    Rays step_{};
    int knot_spacing_ = 1;
};

} // namespace gr::otfs::kernel
