// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <pmt/pmt.h>

#include <map>

namespace gr::otfs {

/// The dictionary that shows the receiver's last frame. docs/views.md lists its keys.
pmt::pmt_t make_snapshot(const kernel::FrameReceiver& receiver, const kernel::ReceivedFrame& frame,
                         const kernel::LinkFormat& link);

/// Adds the receiver's counts of packets and frames, which are known once the frame is delivered.
pmt::pmt_t with_counts(pmt::pmt_t snapshot, const std::map<std::string, uint64_t>& counters);

} // namespace gr::otfs
