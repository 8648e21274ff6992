// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/random_streams.h"

#include <vector>

namespace gr::otfs::kernel {

/// Complex Gaussian noise of unit variance in a band about 0 Hz. Its spectrum is flat over 0.9 of
/// the bandwidth, and 60 dB down outside 1.15 of it.
///
/// White noise is filtered at a rate of at most 16 times the bandwidth, and cubics join those
/// knots. So a narrow band needs no longer filter than a wide one.
class BandNoise : public BlockStream
{
public:
    /// `bandwidth` is a share of the sample rate.
    BandNoise(double bandwidth, uint64_t seed);

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        white_.exchange(archive);
        archive(input_, filtered_, knots_used_, knots_, offset_);
    }

private:
    void make_block(cfloat* values) override;
    void draw_white(size_t first);
    cfloat next_knot();

    GaussianNoise white_;
    /// In samples.
    int64_t knot_spacing_ = 1;
    std::vector<float> taps_;
    /// The filter's input for one block of knots.
    std::vector<cfloat> input_;
    std::array<cfloat, stream_block> filtered_{};
    size_t knots_used_ = stream_block;
    /// The two knots on each side of the next sample, and its distance from the second.
    std::array<cfloat, 4> knots_{};
    int64_t offset_ = 0;
};

} // namespace gr::otfs::kernel
