// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

#include <array>

namespace gr::otfs::kernel {

/// What a frame says of itself.
struct OTFS_API Header {
    static constexpr int bytes = 8;

    int version = AirFormat::version;
    Mode mode;
    int packet_bytes = 1;
    /// Which of its packet's frames this is, from 0.
    int fragment = 0;
    uint32_t seq = 0;

    /// The 64 bits that are sent, highest first.
    uint64_t pack() const;
    static Header unpack(uint64_t bits);
    std::array<uint8_t, bytes> to_bytes() const;

    /// Whether a frame of this link can have such a header.
    bool suits(const AirFormat& format) const;

    /// The bytes that this frame carries, without its CRC. For headers that suit the link.
    int fragment_bytes(const AirFormat& format) const;
};

/// How far a frame got.
enum class FrameStatus {
    ok,
    /// The header's CRC failed.
    bad_header,
    /// The header is intact, but its version or mode is not one that this receiver reads.
    unsupported_header,
    /// The payload's CRC failed.
    bad_payload,
};

} // namespace gr::otfs::kernel
