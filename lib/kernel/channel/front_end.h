// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/channel/random_streams.h"

namespace gr::otfs::kernel {

/// exp(j*phase), where the phase is a random walk with Gaussian steps.
class PhaseNoise : public BlockStream
{
public:
    PhaseNoise(double step_rad, uint64_t seed);

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        steps_.exchange(archive);
        archive(phase_);
    }

private:
    void make_block(cfloat* values) override;

    double scale_;
    double phase_ = 0;
    GaussianNoise steps_;
};

/// What a receiver does to a stream after its mixer: spurs, IQ imbalance, DC and the converter.
class FrontEnd
{
public:
    explicit FrontEnd(const FrontEndSettings& settings);

    void apply(cfloat* samples, ptrdiff_t count);

    void exchange(StateArchive& archive)
    {
        for (Oscillator& spur : spurs_)
            spur.exchange(archive);
    }

private:
    void convert(cfloat* samples, ptrdiff_t count) const;

    FrontEndSettings settings_;
    std::vector<Oscillator> spurs_;
};

} // namespace gr::otfs::kernel
