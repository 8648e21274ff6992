// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/preamble.h"

namespace gr::otfs::kernel {
namespace {

// At any shift, the product signs of the two have a correlation of at most 4 in 10.
constexpr Preamble otfs_preamble = {{1, 1, 1, -1, -1, 1, -1, 1, 1, 1, -1, 1}, false};
constexpr Preamble ofdm_preamble = {{1, 1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1}, true};

} // namespace

const Preamble& Preamble::of(const AirFormat& format)
{
    return format.frame().domain() == Domain::delay_doppler ? otfs_preamble : ofdm_preamble;
}

const Preamble& Preamble::foreign_to(const AirFormat& format)
{
    return &of(format) == &otfs_preamble ? ofdm_preamble : otfs_preamble;
}

std::vector<float> Preamble::sequence(int half, int length, int layer) const
{
    const bool reverses = is_reversed != (layer == 1);
    const float sign = layer == 1 && half == 1 ? -1 : 1;
    std::vector<float> chips(length);
    for (int i = 0; i < length; ++i) {
        const int place = i + half * length;
        const auto index = static_cast<unsigned>(reverses ? 2 * length - 1 - place : place);
        chips[i] = __builtin_parity(index & (index >> 1)) != 0 ? -sign : sign;
    }
    return chips;
}

std::vector<cfloat> Preamble::symbols(int segment_length, int layer) const
{
    const cfloat diagonal(phasor(1.0 / 8));
    std::vector<cfloat> all;
    for (int segment = 0; segment < AirFormat::preamble_segments; ++segment)
        for (const float chip : sequence(segment / copies, segment_length, layer))
            all.push_back(diagonal * (chip * signs[segment]));
    return all;
}

} // namespace gr::otfs::kernel
