// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/format/header.h>

#include <memory>

namespace gr::otfs::kernel {

struct Packet {
    std::vector<uint8_t> payload;
    Header header;
    /// The first frame's sample, and the mean of the rest over the packet's frames.
    Measurements measured;
};

/// Joins frames into packets, drops their echoes, and counts what is lost. The frames of several
/// senders may be interleaved, and those of each packet must come in order. docs/blocks.md gives
/// the rules and their bounds.
class OTFS_API Reassembler
{
public:
    explicit Reassembler(AirFormat format);
    ~Reassembler();
    Reassembler(const Reassembler& other);
    Reassembler& operator=(const Reassembler& other);

    /// Takes a frame that passed its CRC. Returns the packet that it completes, or null. The
    /// packet stays valid until the next call.
    const Packet* add(const Header& header, const std::vector<uint8_t>& bytes,
                      const Measurements& measured);

    /// Takes a frame whose header is good, and whose payload failed its CRC.
    void add_failed(const Header& header, const Measurements& measured);

    /// Good frames that were dropped because another frame of their packet was lost.
    uint64_t orphans() const;
    /// Good frames that still wait for the rest of their packet.
    uint64_t waiting_frames() const;
    /// Good frames that were dropped as echoes of another.
    uint64_t duplicates() const;
    /// Packets that failed or left a gap in their sender's sequence numbers. It falls when later
    /// frames show that a packet was not lost after all.
    uint64_t lost_packets() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace gr::otfs::kernel
