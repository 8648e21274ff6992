// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_block.h>

#include "blocks/frame_info.h"

namespace gr::otfs {

packet_block::packet_block(const std::string& name, size_t item_size,
                           const kernel::LinkFormat& link, std::vector<std::string> counter_names)
    : frame_block(name, io_signature::make(1, 1, static_cast<int>(item_size)), complex_ports(0, 0),
                  std::move(counter_names)),
      link_(link), reassembler_(link)
{
    for (const char* counter : {"good_frames", "bad_payloads", "orphan_frames", "packets",
                                "payload_bytes", "lost_packets", "duplicate_frames"})
        set_count(counter, 0);
    message_port_register_out(keys().out);
}

void packet_block::deliver(const kernel::ReceivedFrame& frame)
{
    count(counter_name(frame.status));
    if (!frame.has_header())
        return;
    const kernel::Packet* packet = nullptr;
    if (frame.status == kernel::FrameStatus::ok)
        packet = reassembler_.add(frame.header, frame.bytes, frame.measured);
    else
        reassembler_.add_failed(frame.header, frame.measured);
    set_count("lost_packets", reassembler_.lost_packets());
    set_count("orphan_frames", reassembler_.orphans());
    set_count("duplicate_frames", reassembler_.duplicates());
    if (packet == nullptr)
        return;
    count("packets");
    count("payload_bytes", packet->payload.size());
    const int frames = link_.frames_for(frame.header.mode, frame.header.packet_bytes);
    publish(to_pdu(*packet, frames));
}

bool packet_block::stop()
{
    // The frames are kept, since a flowgraph that is only being changed goes on with them.
    set_count("orphan_frames", reassembler_.orphans() + reassembler_.waiting_frames());
    return frame_block::stop();
}

} // namespace gr::otfs
