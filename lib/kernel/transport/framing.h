// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The packets of byte streams and datagrams. docs/framing.md describes them.
#include "kernel/format/bits.h"

#include <vector>

namespace gr::otfs::kernel::framing {

using Bytes = std::vector<uint8_t>;

/// A number in a packet.
struct Field {
    size_t at;
    int bytes;

    constexpr size_t end() const { return at + bytes; }
    constexpr uint64_t mask() const { return (uint64_t{1} << (8 * bytes)) - 1; }
    uint64_t read(const uint8_t* packet) const { return read_number(packet + at, bytes); }
    void write(uint64_t value, Bytes& packet) const { write_number(value, bytes, &packet[at]); }
};

enum class Kind : uint8_t { stream = 'S', datagrams = 'D', repair = 'R' };
constexpr uint8_t version = 1;
/// A random number, by which a receiver tells senders and their restarts apart.
constexpr Field sender{2, 2};
/// How many a receiver remembers.
constexpr size_t most_senders = 8;

constexpr Field stream_offset{4, 5};

constexpr Field packet_number{4, 3};
/// The symbol's index in its group of the erasure code.
constexpr Field symbol_index{7, 1};
/// In a packet of datagrams: how long a silence the receiver waits out for repair packets.
constexpr Field hold{8, 1};
constexpr double hold_unit_s = 0.01;
/// Where the first datagram that begins in this packet does, counted from this field's end.
constexpr Field pointer{9, 2};
constexpr uint64_t no_start = 0xFFFF;

/// In a repair packet: the group's k. The symbol follows.
constexpr Field group_size{8, 1};
/// A source symbol is this length, so many bytes of the packet from its pointer on, and zeros.
constexpr Field symbol_length{0, 2};

constexpr size_t max_datagram_bytes = 65535;

inline Bytes new_packet(Kind kind, uint64_t sender_id, size_t header_bytes)
{
    Bytes packet(header_bytes);
    packet[0] = static_cast<uint8_t>(kind);
    packet[1] = version;
    sender.write(sender_id, packet);
    return packet;
}

/// Whether this is a packet of that kind and of this version, with something after its header.
inline bool is_packet(Kind kind, size_t header_bytes, const uint8_t* packet, size_t size)
{
    return size > header_bytes && packet[0] == static_cast<uint8_t>(kind) && packet[1] == version;
}

inline Bytes source_symbol(const uint8_t* packet, size_t size)
{
    Bytes symbol(symbol_length.end() + size - pointer.at);
    symbol_length.write(size - pointer.at, symbol);
    std::copy(packet + pointer.at, packet + size, &symbol[symbol_length.end()]);
    return symbol;
}

} // namespace gr::otfs::kernel::framing
