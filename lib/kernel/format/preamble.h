// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The preamble is six copies of one sequence and six of another, each copy with a sign.
//
// Products of neighbouring copies collect the energy of every path whatever the carrier offset,
// and their signs cancel, so DC and tones do not look like a preamble. The two sequences are a
// Golay pair, whose correlations add up to a channel response without side lobes.
#include <gnuradio/otfs/kernel/format/air_format.h>

#include <array>

namespace gr::otfs::kernel {

constexpr int copies_of_each_sequence = AirFormat::preamble_segments / 2;

constexpr std::array<float, AirFormat::preamble_segments> segment_signs = {1,  1, 1, -1, -1, 1,
                                                                           -1, 1, 1, 1,  -1, 1};

/// The Rudin-Shapiro pair. `which` is 0 or 1, and `length` a power of two.
inline std::vector<float> golay_sequence(int which, int length)
{
    std::vector<float> sequence(length);
    for (int i = 0; i < length; ++i) {
        const auto index = static_cast<unsigned>(i + which * length);
        sequence[i] = __builtin_parity(index & (index >> 1)) != 0 ? -1 : 1;
    }
    return sequence;
}

inline std::vector<cfloat> preamble_symbols(int segment_length)
{
    const cfloat diagonal(phasor(1.0 / 8));
    std::vector<cfloat> symbols;
    for (int segment = 0; segment < AirFormat::preamble_segments; ++segment)
        for (const float chip : golay_sequence(segment / copies_of_each_sequence, segment_length))
            symbols.push_back(diagonal * (chip * segment_signs[segment]));
    return symbols;
}

} // namespace gr::otfs::kernel
