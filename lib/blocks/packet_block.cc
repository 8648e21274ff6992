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
    for (const char* counter :
         {"good_frames", "bad_payloads", "orphan_frames", "packets", "lost_packets"})
        set_count(counter, 0);
    message_port_register_out(keys().out);
}

void packet_block::deliver(const kernel::ReceivedFrame& frame)
{
    count(counter_name(frame.status));
    if (!frame.has_header())
        return;
    const kernel::Packet* packet = frame.status == kernel::FrameStatus::ok
                                       ? reassembler_.add(frame.header, frame.bytes, frame.measured)
                                       : nullptr;
    count_losses(frame, packet != nullptr);
    set_count("orphan_frames", reassembler_.orphans());
    if (packet == nullptr)
        return;
    count("packets");
    const int frames = link_.frames_for(frame.header.mode, frame.header.packet_bytes);
    message_port_pub(keys().out, to_pdu(*packet, frames));
}

void packet_block::count_losses(const kernel::ReceivedFrame& frame, bool completes_packet)
{
    // A longer step, which includes any step back, is a transmitter that has started afresh.
    constexpr uint32_t longest_gap = 1U << 24;
    const kernel::Header& header = frame.header;
    if (awaited_seq_ == header.seq + 1 && header.fragment > 0)
        return; // the rest of a packet that is already counted
    const uint32_t gap = header.seq - awaited_seq_.value_or(header.seq);
    const bool is_last = header.fragment + 1 == link_.frames_for(header.mode, header.packet_bytes);
    const bool is_lost = frame.status != kernel::FrameStatus::ok || (is_last && !completes_packet);
    if (const uint32_t lost = (gap <= longest_gap ? gap : 0) + (is_lost ? 1 : 0); lost > 0)
        count("lost_packets", lost);
    awaited_seq_ = header.seq + (is_lost || completes_packet ? 1 : 0);
}

} // namespace gr::otfs
