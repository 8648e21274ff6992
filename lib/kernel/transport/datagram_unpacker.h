// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/transport/framing.h"

#include <list>
#include <map>
#include <optional>

namespace gr::otfs::kernel {

/// Repairs what it can of a DatagramPacker's packets, and gives the whole datagrams in order.
///
/// A link never reorders packets, so any of a later group ends the wait for an earlier one.
class OTFS_API DatagramUnpacker
{
public:
    /// Returns false for a packet of another kind or version.
    bool add(const uint8_t* packet, size_t size, double now_s);
    /// When it will stop waiting for repair packets. Infinite if it waits for none.
    double due_s() const;
    /// Lets go what has waited behind a hole until this time.
    void advance(double now_s);
    /// The datagrams that have become whole since the last call.
    std::vector<framing::Bytes> take();

    std::map<std::string, uint64_t> counters() const;

private:
    struct Sender {
        uint64_t id = 0;
        /// The number of the present group's first packet.
        uint64_t group = 0;
        /// The group's source symbols, of which the lost ones are empty.
        std::vector<framing::Bytes> sources;
        /// Its repair symbols, by their index.
        std::map<uint32_t, framing::Bytes> repairs;
        /// How many of the sources have been read or given up.
        size_t passed = 0;
        double hold_s = 0;
        double heard_s = 0;
        /// The number of the packet that goes on where the last one ended.
        std::optional<uint64_t> expected;
        /// The start of a datagram, with its length in front.
        framing::Bytes unfinished;
    };

    Sender& sender_of(const uint8_t* packet);
    void begin_group(Sender& sender, uint64_t group);
    void add_source(Sender& sender, const uint8_t* packet, size_t size);
    void add_repair(Sender& sender, const uint8_t* packet, size_t size);
    void pass_on(Sender& sender, bool skips_holes);
    void read(Sender& sender, uint64_t number, const framing::Bytes& symbol);
    void cut_datagrams(framing::Bytes& bytes);

    /// The one that was heard last comes first.
    std::list<Sender> senders_;
    std::vector<framing::Bytes> whole_;
    uint64_t datagrams_ = 0;
    uint64_t packets_ = 0;
    uint64_t lost_packets_ = 0;
    uint64_t repaired_packets_ = 0;
};

} // namespace gr::otfs::kernel
