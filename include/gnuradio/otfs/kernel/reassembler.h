// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/header.h>

namespace gr::otfs::kernel {

/// What the receiver measured of a frame or a packet.
struct Measurements {
    /// The input sample at which the burst began.
    int64_t sample = 0;
    double cfo_hz = 0;
    /// Es/N0, as a ratio.
    double snr = 0;

    double snr_db() const { return 10 * std::log10(std::clamp(snr, 1e-5, 1e10)); }
};

struct Packet {
    std::vector<uint8_t> payload;
    Header header;
    /// The first frame's sample, and the mean of the rest over the packet's frames.
    Measurements measured;
};

/// Joins the frames of a packet, which must come in order. It holds one packet at most.
class OTFS_API Reassembler
{
public:
    explicit Reassembler(LinkFormat link) : link_(std::move(link)) {}

    /// Takes a frame that passed its CRC. Returns the packet that it completes, or null. The
    /// packet stays valid until the next call.
    const Packet* add(const Header& header, const std::vector<uint8_t>& bytes,
                      const Measurements& measured);

    /// Good frames that were dropped because another frame of their packet was lost.
    uint64_t orphans() const { return orphans_; }

private:
    LinkFormat link_;
    Packet packet_;
    int frames_held_ = 0;
    uint64_t orphans_ = 0;
};

} // namespace gr::otfs::kernel
