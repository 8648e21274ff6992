// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/link_format.h>

namespace gr::otfs::kernel {

/// Makes a frame into a burst: a preamble, root-raised-cosine pulses and the link's level.
class OTFS_API BurstShaper
{
public:
    /// No I or Q value is larger, so none wraps round in an 8-bit converter.
    static constexpr float peak = 0.99F;

    BurstShaper(const AirFormat& format, const TransmitterSettings& settings);
    explicit BurstShaper(const LinkFormat& link) : BurstShaper(link, link.transmitter()) {}

    /// From stacked_frame().length() symbols to the link.burst_samples() samples of one layer. The
    /// layers share the link's power.
    void shape(const cfloat* symbols, cfloat* samples, int layer = 0);

private:
    int frame_length_;
    int frame_start_;
    int burst_symbols_;
    int samples_per_symbol_;
    /// One filter for each sample of a symbol.
    std::vector<float> phases_;
    /// For each layer.
    std::vector<std::vector<cfloat>> padded_;
};

} // namespace gr::otfs::kernel
