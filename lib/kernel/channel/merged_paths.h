// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/oscillator.h"
#include <gnuradio/otfs/kernel/channel/path.h>

namespace gr::otfs::kernel {

/// Paths that change slowly, as one filter. Its taps are exact at evenly spaced knots, and move in
/// a straight line between them. It works on one block of a stream at a time.
class MergedPaths
{
public:
    /// The knots' spacing for Dopplers up to this many cycles a sample, or 0 if they are too fast.
    /// With 64 knots to a cycle, the fastest ray's RMS error is (2*pi/64)^2 / sqrt(120): -61 dB.
    static int spacing_for(double doppler);

    /// Whether it takes fewer operations than a filter for each path does.
    static bool is_cheaper(const std::vector<DelayFilter>& filters, int taps);

    /// The filters lie within the delay `last_delay` and the `taps` - 1 before it.
    MergedPaths(const std::vector<DelayFilter>& filters, int last_delay, int taps);

    /// Where a path's gains at the stream_block / spacing + 1 knots of the next block go.
    cfloat* gains(size_t path) { return &gains_[path * most_knots]; }
    void start_block(int spacing);

    /// Makes `count` outputs from place `first` in the block. `in` starts with the oldest of the
    /// inputs that the first of them needs. The result lasts until the next call.
    const cfloat* filter(const cfloat* in, int first, int count);

    /// The taps of those outputs: a row for each, by rising delay.
    void get_taps(int first, int count, cfloat* rows) const;

    void exchange(StateArchive& archive) { archive(spacing_, knots_); }

private:
    static constexpr int widest_spacing = 64;
    static constexpr int closest_spacing = 32;
    static constexpr int most_knots = stream_block / closest_spacing + 1;

    ptrdiff_t knot_start(int knot) const { return ptrdiff_t{2} * stride_ * knot; }

    int paths_;
    int taps_;
    int stride_;
    int spacing_ = widest_spacing;
    /// A row for each path. Here and in the knots' split filters, the longest delay comes first.
    std::vector<float> weights_;
    std::vector<cfloat> gains_;
    std::vector<float> knots_;
    std::vector<float> scratch_;
    std::vector<float> re_;
    std::vector<float> im_;
    std::array<cfloat, stream_block> out_{};
};

} // namespace gr::otfs::kernel
