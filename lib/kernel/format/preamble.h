// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

#include <array>

namespace gr::otfs::kernel {

/// Six copies of one sequence and six of another, each copy with a sign.
///
/// Products of neighbouring copies collect the energy of every path whatever the carrier offset,
/// and their signs cancel, so DC and tones do not look like a preamble. The two sequences are a
/// Golay pair, whose correlations add up to a channel response without side lobes.
///
/// Each waveform has its own signs and its own pair, so a receiver passes over the other's bursts.
/// A second layer has the same signs and the pair's mate, whose correlations with it cancel.
struct Preamble {
    static constexpr int copies = AirFormat::preamble_segments / 2;

    std::array<float, AirFormat::preamble_segments> signs;
    bool is_reversed;

    static const Preamble& of(const AirFormat& format);
    static const Preamble& foreign_to(const AirFormat& format);

    /// The sign of the product of a segment and the next one, or 0 where the sequence changes.
    float product_sign(int segment) const
    {
        return (segment + 1) % copies != 0 ? signs[segment] * signs[segment + 1] : 0;
    }

    /// One of the Rudin-Shapiro pair. `half` is 0 or 1, and `length` a power of two.
    std::vector<float> sequence(int half, int length, int layer) const;

    std::vector<cfloat> symbols(int segment_length, int layer) const;
};

} // namespace gr::otfs::kernel
