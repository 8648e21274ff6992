// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/core/oscillator.h"

namespace gr::otfs::kernel {

/// A source at baseband, cut into bursts, each of which is moved to one of some frequencies.
class Interferer : public BlockStream
{
public:
    Interferer(const InterfererSettings& settings, uint64_t seed);

    /// Adds the next values to samples.
    void add_to(cfloat* samples, ptrdiff_t count);

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        source_->exchange(archive);
        archive(random_, start_, end_, frequency_, cycles_);
    }

private:
    void make_block(cfloat* values) override;
    double draw_gap();
    void begin_burst(double start);

    InterfererSettings settings_;
    SplitMix64 random_;
    std::unique_ptr<BlockStream> source_;
    /// The present or next burst, in samples from the start of the next block.
    double start_ = 0;
    double end_ = 0;
    double frequency_ = 0;
    double cycles_ = 0;
};

} // namespace gr::otfs::kernel
