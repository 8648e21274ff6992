// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_unpacker.h"

#include "blocks/frame_info.h"

namespace gr::otfs {

stream_unpacker::stream_unpacker(bool fills_holes)
    : queued_block("otfs_stream_unpacker", complex_ports(0, 0), io_signature::make(1, 1, 1),
                   {"bytes", "packets", "lost_bytes", "restarts", "dropped", "bad_pdus"}),
      fills_holes_(fills_holes)
{
    message_port_register_in(keys().in);
    set_msg_handler(keys().in, [this](const pmt::pmt_t& message) { accept(message); });
}

bool stream_unpacker::start()
{
    remember_end_of_messages();
    return queued_block::start();
}

/// Also puts the sender's stream first.
uint64_t stream_unpacker::missing_before(uint64_t sender, uint64_t offset)
{
    const auto known = std::find_if(streams_.begin(), streams_.end(),
                                    [sender](const Stream& one) { return one.sender == sender; });
    const bool is_another = known != streams_.begin();
    constexpr uint64_t mask = kernel::framing::stream_offset.mask();
    const uint64_t skipped = known == streams_.end() ? offset : (offset - known->offset) & mask;
    const bool goes_back = known != streams_.end() && skipped > mask / 2;
    if (is_another || goes_back)
        report("restarts", "the bytes of another stream follow: send one stream at a time");
    if (known != streams_.end())
        streams_.erase(known);
    streams_.push_front({sender, offset});
    streams_.resize(std::min(streams_.size(), kernel::framing::most_senders));
    return goes_back ? offset : skipped;
}

void stream_unpacker::accept(const pmt::pmt_t& message)
{
    namespace framing = kernel::framing;
    constexpr size_t header = framing::stream_offset.end();
    const PduBytes packet = bytes_in(message).value_or(PduBytes());
    if (!framing::is_packet(framing::Kind::stream, header, packet.data, packet.size) ||
        packet.size > kernel::AirFormat::max_packet_bytes) {
        report("bad_pdus", "ignored a message that is no part of a byte stream of version 1: send "
                           "through an OTFS Stream Packer");
        return;
    }
    // A receiver cannot make the air wait.
    constexpr size_t most_pieces = 1 << 15;
    if (pieces_.size() == most_pieces) {
        report("dropped", "dropped a packet because " + std::to_string(most_pieces) +
                              " are waiting: read the bytes faster");
        return;
    }
    const uint64_t offset = framing::stream_offset.read(packet.data);
    const uint64_t missing = missing_before(framing::sender.read(packet.data), offset);
    if (missing > 0)
        report("lost_bytes",
               "the byte stream lacks " + std::to_string(missing) + " bytes before byte " +
                   std::to_string(offset) + ": otfs send-file repairs losses",
               missing);
    // A forged offset must not fill the disk.
    constexpr uint64_t longest_filled = 1 << 24;
    pieces_.push_back({fills_holes_ && missing <= longest_filled ? missing : 0,
                       {packet.data + header, packet.data + packet.size}});
    streams_.front().offset += packet.size - header;
    count("packets");
}

bool stream_unpacker::step(std::vector<Input>& /*inputs*/)
{
    // The scheduler may see that the receiver is done before it has handled the last PDUs.
    while (pieces_.empty()) {
        const pmt::pmt_t message = delete_head_nowait(keys().in);
        if (!message)
            return false;
        accept(message);
    }
    const Piece& piece = pieces_.front();
    std::fill_n(emit<uint8_t>(0, piece.zeros_before), piece.zeros_before, 0);
    std::copy(piece.bytes.begin(), piece.bytes.end(), emit<uint8_t>(0, piece.bytes.size()));
    count("bytes", piece.bytes.size());
    pieces_.pop_front();
    return true;
}

} // namespace gr::otfs
