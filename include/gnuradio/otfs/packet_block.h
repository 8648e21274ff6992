// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/frame_receiver.h>

namespace gr::otfs {

/// A block that ends a receiver: it joins frames into packets, and gives PDUs on the port "out".
/// A PDU's dictionary holds seq, sample, snr_db, cfo_hz, frames, modulation, code and code_rate.
class OTFS_API packet_block : public frame_block
{
public:
    bool stop() override;

protected:
    packet_block(const std::string& name, size_t item_size, const kernel::LinkFormat& link,
                 std::vector<std::string> counter_names);

    const kernel::LinkFormat& link() const { return link_; }

    /// Counts the frame by its status, and publishes the packet that it completes.
    void deliver(const kernel::ReceivedFrame& frame);

private:
    kernel::LinkFormat link_;
    kernel::Reassembler reassembler_;
};

} // namespace gr::otfs
