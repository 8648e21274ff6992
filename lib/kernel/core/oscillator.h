// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include "kernel/core/state_archive.h"

#include <array>

namespace gr::otfs::kernel {

/// Stream generators make their values in blocks at fixed places in the stream, so that a value
/// does not depend on the chunk in which it is asked for.
constexpr int stream_block = 256;

/// Hands out a stream that a subclass makes block by block.
class OTFS_API BlockStream
{
public:
    BlockStream() = default;
    virtual ~BlockStream() = default;
    BlockStream(const BlockStream&) = default;
    BlockStream& operator=(const BlockStream&) = default;

    /// Calls use(values, done, count) on consecutive runs of the next `total` values, where `done`
    /// is the number of them that earlier runs held.
    template <class Use>
    void draw(ptrdiff_t total, Use use)
    {
        for (ptrdiff_t done = 0; done < total;) {
            if (used_ == stream_block) {
                make_block(block_.data());
                used_ = 0;
            }
            const ptrdiff_t count = std::min(stream_block - used_, total - done);
            use(block_.data() + used_, done, count);
            used_ += count;
            done += count;
        }
    }

    /// Multiplies samples by the next values.
    void mix(cfloat* samples, ptrdiff_t count);

    /// Saves or restores all that has changed since it was made.
    virtual void exchange(StateArchive& archive) { archive(block_, used_); }

protected:
    virtual void make_block(cfloat* values) = 0;

private:
    std::array<cfloat, stream_block> block_{};
    ptrdiff_t used_ = stream_block;
};

/// gain * exp(2j*pi*frequency*t), with the frequency in cycles a sample.
class OTFS_API Oscillator : public BlockStream
{
public:
    explicit Oscillator(double frequency, cdouble gain = 1);

    /// Takes effect at the next block, without a jump in phase.
    void set_frequency(double frequency);

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        archive(frequency_, cycles_, phasors_);
    }

private:
    void make_block(cfloat* values) override;

    cdouble gain_;
    double frequency_ = 0;
    double cycles_ = 0;
    std::array<cfloat, stream_block> phasors_{};
};

/// exp(j*pi*rate*t^2): a frequency that starts at 0, and grows by `rate` cycles a sample in each.
class Chirp : public BlockStream
{
public:
    explicit Chirp(double rate) : rate_(rate) {}

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        archive(time_);
    }

private:
    void make_block(cfloat* values) override;

    double rate_;
    double time_ = 0;
};

} // namespace gr::otfs::kernel
