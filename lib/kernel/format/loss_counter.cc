// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/loss_counter.h"

#include <algorithm>

namespace gr::otfs::kernel {

void LossCounter::add_failed(const Arrival& arrival)
{
    expire(arrival.time);
    ++packet_of(arrival)->failed_frames;
}

void LossCounter::add_good(const Arrival& arrival, bool replaces_failed, bool completes_packet)
{
    expire(arrival.time);
    auto packet = undelivered_.end();
    if (replaces_failed) {
        const uint64_t key = arrival.packet_key();
        for (auto one = undelivered_.begin(); one != undelivered_.end(); ++one)
            if (one->packet_key == key && one->latest_fragment == arrival.header.fragment &&
                one->failed_frames > 0)
                packet = one;
    }
    if (packet != undelivered_.end())
        --packet->failed_frames;
    else
        packet = packet_of(arrival);
    if (completes_packet)
        undelivered_.erase(packet);
}

uint64_t LossCounter::lost() const
{
    const auto heard = std::count_if(undelivered_.begin(), undelivered_.end(),
                                     [](const Undelivered& packet) { return packet.is_lost(); });
    return runs_.skipped() + expired_ + heard;
}

/// The packet that the frame continues, or a new one. Two with the same header may be mistaken for
/// each other, which leaves the number of lost ones as it is.
LossCounter::Place LossCounter::packet_of(const Arrival& arrival)
{
    const uint64_t key = arrival.packet_key();
    auto packet = undelivered_.end();
    for (auto one = undelivered_.begin(); one != undelivered_.end(); ++one)
        if (one->packet_key == key && one->latest_fragment < arrival.header.fragment &&
            (packet == undelivered_.end() || one->latest_fragment >= packet->latest_fragment))
            packet = one;
    if (packet == undelivered_.end()) {
        const std::optional<uint64_t> followed = runs_.add(arrival.header.seq, arrival.time);
        for (Undelivered& earlier : undelivered_)
            earlier.is_over = earlier.is_over || earlier.time == followed;
        packet = undelivered_.insert(undelivered_.end(), {key, arrival.time});
    }
    packet->latest_fragment = arrival.header.fragment;
    packet->is_over = packet->is_over || arrival.is_last();
    return packet;
}

void LossCounter::expire(uint64_t now)
{
    const auto live =
        std::find_if(undelivered_.begin(), undelivered_.end(), [now](const Undelivered& packet) {
            return now - packet.time <= Arrival::lifetime;
        });
    expired_ += live - undelivered_.begin();
    undelivered_.erase(undelivered_.begin(), live);
}

} // namespace gr::otfs::kernel
