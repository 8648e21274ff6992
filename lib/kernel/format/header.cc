// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/format/header.h>

#include "kernel/format/bits.h"

namespace gr::otfs::kernel {

uint64_t Header::pack() const
{
    uint64_t bits = 0;
    const auto put = [&bits](uint64_t value, int width) {
        bits = (bits << width) | (value & ((uint64_t{1} << width) - 1));
    };
    put(version, 4);
    put(mode.modulation, 3);
    put(mode.code, 2);
    put(mode.code_rate, 3);
    put(packet_bytes - 1, 12);
    put(fragment, 8);
    put(seq, 32);
    return bits;
}

Header Header::unpack(uint64_t bits)
{
    const auto take = [&bits](int width) {
        const auto value = static_cast<int>(bits >> (64 - width));
        bits <<= width;
        return value;
    };
    Header header;
    header.seq = static_cast<uint32_t>(bits);
    header.version = take(4);
    header.mode.modulation = take(3);
    header.mode.code = take(2);
    header.mode.code_rate = take(3);
    header.packet_bytes = take(12) + 1;
    header.fragment = take(8);
    return header;
}

std::array<uint8_t, Header::bytes> Header::to_bytes() const
{
    std::array<uint8_t, bytes> packed{};
    write_number(pack(), bytes, packed.data());
    return packed;
}

bool Header::suits(const AirFormat& format) const
{
    return version == AirFormat::version && fragment >= 0 &&
           fragment < format.frames_for(mode, packet_bytes);
}

int Header::fragment_bytes(const AirFormat& format) const
{
    // Equal shares give every frame of a packet the same protection.
    const int count = format.frames_for(mode, packet_bytes);
    const int total = packet_bytes + (count > 1 ? AirFormat::crc_bytes : 0);
    return total / count + (fragment < total % count ? 1 : 0);
}

} // namespace gr::otfs::kernel
