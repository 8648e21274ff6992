// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Bytes, bits and checksums. Bits and the bytes of a number go highest first.
#include <gnuradio/otfs/kernel/core/common.h>

#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

namespace gr::otfs::kernel {

/// CRC-32 as in IEEE 802.3, and CRC-16/CCITT-FALSE. Neither is zero for a block of zeros.
using Crc32 = boost::crc_32_type;
using Crc16 = boost::crc_optimal<16, 0x1021, 0xFFFF, 0, false, false>;

template <class Crc>
uint32_t checksum(const uint8_t* bytes, size_t count)
{
    Crc crc;
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

inline void write_number(uint64_t value, int count, uint8_t* bytes)
{
    for (int i = 0; i < count; ++i)
        bytes[i] = static_cast<uint8_t>(value >> (8 * (count - 1 - i)));
}

inline uint64_t read_number(const uint8_t* bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; ++i)
        value = (value << 8) | bytes[i];
    return value;
}

inline void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    // The product holds copies nine bits apart, which puts bit 7 - j at the top of its byte j.
    constexpr uint64_t spread = 0x8040201008040201;
    for (size_t i = 0; i < count; ++i)
        boost::endian::store_little_u64(bits + 8 * i,
                                        (bytes[i] * spread >> 7) & 0x0101010101010101);
}

inline void pack_bits(const uint8_t* bits, size_t count, uint8_t* bytes)
{
    // The product moves bit 8 * j of eight bytes to bit 63 - j, and no two of its terms meet.
    constexpr uint64_t gather = 0x8040201008040201;
    for (size_t i = 0; i < count; ++i)
        bytes[i] =
            static_cast<uint8_t>(boost::endian::load_little_u64(bits + 8 * i) * gather >> 56);
}

} // namespace gr::otfs::kernel
