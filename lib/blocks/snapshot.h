// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/otfs/kernel/link/frame_receiver.h>

#include <map>

namespace gr::otfs {

/// A message input of another block.
struct Subscriber {
    basic_block_sptr block;
    pmt::pmt_t port;
};

/// Those subscribers of a port that keep up with it. GNU Radio's message queues have no bound of
/// their own, so a slow reader would otherwise fill the memory.
std::vector<Subscriber> ready_subscribers(basic_block& publisher, const pmt::pmt_t& port);

/// The dictionary that shows the receiver's last frame. docs/views.md lists its keys.
pmt::pmt_t make_snapshot(const kernel::FrameReceiver& receiver, const kernel::ReceivedFrame& frame,
                         const kernel::LinkFormat& link);

/// Adds the receiver's counts of packets and frames, which are known once the frame is delivered.
pmt::pmt_t with_counts(pmt::pmt_t snapshot, const std::map<std::string, uint64_t>& counters);

} // namespace gr::otfs
