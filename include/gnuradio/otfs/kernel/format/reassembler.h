// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/format/header.h>

namespace gr::otfs::kernel {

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
    explicit Reassembler(AirFormat format) : format_(std::move(format)) {}

    /// Takes a frame that passed its CRC. Returns the packet that it completes, or null. The
    /// packet stays valid until the next call.
    const Packet* add(const Header& header, const std::vector<uint8_t>& bytes,
                      const Measurements& measured);

    /// Good frames that were dropped because another frame of their packet was lost.
    uint64_t orphans() const { return orphans_; }

private:
    AirFormat format_;
    Packet packet_;
    int frames_held_ = 0;
    uint64_t orphans_ = 0;
};

} // namespace gr::otfs::kernel
