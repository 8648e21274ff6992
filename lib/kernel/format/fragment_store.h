// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/reassembler.h>

#include "kernel/format/arrival.h"

#include <deque>

namespace gr::otfs::kernel {

/// Holds fragments until the last one of their packet comes. A header does not name its sender,
/// so where several fragments fit one place, the packet's CRC-32 chooses among them.
///
/// Only age removes a fragment that completes nothing, so no packet can push out another.
class FragmentStore
{
public:
    /// Returns the packet that a good frame completes, or null. It is valid until the next call.
    const Packet* add(const Arrival& arrival, const std::vector<uint8_t>& bytes,
                      const Measurements& measured);

    /// Drops the fragments that have waited for longer than Arrival::lifetime.
    void expire(uint64_t now);

    size_t size() const { return held_.size(); }
    uint64_t orphans() const { return orphans_; }

private:
    struct Fragment {
        uint64_t packet_key;
        int index;
        uint64_t time;
        Measurements measured;
        std::vector<uint8_t> bytes;
    };
    /// One fragment for each place in a packet.
    using Choice = std::vector<const Fragment*>;

    bool find_candidates(const Fragment& last);
    bool choose_by_turns();
    bool choose_by_search(double cfo_hz);
    uint32_t join();
    void take_chosen();

    /// From the oldest on.
    std::deque<Fragment> held_;
    /// For each place, the fragments that fit it, from the newest on.
    std::vector<std::vector<const Fragment*>> candidates_;
    Choice chosen_;
    Packet packet_;
    uint64_t orphans_ = 0;
};

} // namespace gr::otfs::kernel
