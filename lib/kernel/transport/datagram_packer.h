// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/transport/framing.h"

#include <deque>
#include <map>
#include <optional>

namespace gr::otfs::kernel {

/// What a packer must know of the transmitter that it feeds.
struct Outlet {
    /// The size of a packet that fills its frames, and its time on the air.
    int packet_bytes;
    double packet_s;
    /// How long a new packet waits in the flowgraph's buffers.
    double delay_s = 0;
    /// The packer's own packets that have not yet become samples.
    size_t backlog = 0;
    /// How many more its queue takes.
    size_t free_places = SIZE_MAX;
};

/// Queues datagrams, and lays them end to end in packets at the pace of the link.
///
/// It reads no clock: every time is an argument, in seconds.
class OTFS_API DatagramPacker
{
public:
    struct Settings {
        /// How long a datagram waits for others to fill its packet.
        double max_wait_s;
        /// The age by which it must have reached the other end.
        double max_age_s;
        int repair_percent;
        /// How long the radio's driver holds samples.
        double radio_delay_s;
    };

    static constexpr int min_packet_bytes = 64;

    /// `identity` is random. It gives the sender's number, and that of its first packet.
    DatagramPacker(const Settings& settings, uint64_t identity);

    void add(const uint8_t* datagram, size_t size, double arrived_s);
    /// The next packet, if one is due and the link has room for it. `outlet` then counts it.
    std::optional<framing::Bytes> next(double now_s, Outlet& outlet);
    /// When next() may have a packet although nothing was added. Infinite if it holds nothing.
    double due_s(const Outlet& outlet) const;
    /// While this is set, nothing waits for further datagrams.
    void set_ending(bool is_ending) { is_ending_ = is_ending; }

    bool has_datagrams() const { return !queue_.empty(); }
    uint64_t expired() const { return expired_; }
    uint64_t dropped() const { return dropped_; }
    std::map<std::string, uint64_t> counters() const;

private:
    struct Waiting {
        /// With its length in front.
        framing::Bytes bytes;
        double arrived_s;
    };

    size_t room(const Outlet& outlet) const;
    size_t most_sources(const Outlet& outlet) const;
    size_t repairs_for(size_t sources) const;
    double partial_packet_due_s(const Outlet& outlet) const;
    void expire(double start_s, size_t place, const Outlet& outlet);
    void pop();
    framing::Bytes fill_packet(double start_s, const Outlet& outlet);
    void close_group();

    int repair_percent_;
    /// What the age limit leaves for the way from the queue's end to the air.
    double budget_s_;
    double wait_s_;
    /// The most air time that is handed to the transmitter in advance.
    double lead_s_;
    double group_s_ = 0;

    uint64_t sender_;
    uint64_t number_;
    std::deque<Waiting> queue_;
    size_t queued_bytes_ = 0;
    /// The bytes of the oldest datagram that have left.
    size_t begun_ = 0;
    bool is_overloaded_ = false;
    bool is_ending_ = false;
    /// When the packets so far will have been on the air.
    double booked_until_s_ = -HUGE_VAL;

    std::vector<framing::Bytes> group_;
    double group_ends_s_ = 0;
    std::deque<framing::Bytes> repairs_;

    uint64_t sent_ = 0;
    uint64_t expired_ = 0;
    uint64_t dropped_ = 0;
    uint64_t packets_ = 0;
    uint64_t repair_packets_ = 0;
};

} // namespace gr::otfs::kernel
