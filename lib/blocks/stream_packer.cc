// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_packer.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <thread>

namespace gr::otfs {

stream_packer::stream_packer(const kernel::LinkFormat& link, double timeout_s)
    : queued_block("otfs_stream_packer", io_signature::make(1, 1, 1), complex_ports(0, 0),
                   {"bytes", "packets"}),
      probe_(link), timeout_s_(timeout_s)
{
    kernel::require(timeout_s >= 0, "timeout_s is ", timeout_s, ": use 0 or more");
    message_port_register_out(keys().out);
}

bool stream_packer::start()
{
    probe_.attach(*this);
    return queued_block::start();
}

bool stream_packer::stop()
{
    probe_.detach();
    return queued_block::stop();
}

void stream_packer::send(Input& input, size_t size)
{
    namespace framing = kernel::framing;
    constexpr size_t header = framing::stream_offset.end();
    framing::Bytes packet = framing::new_packet(framing::Kind::stream, sender_, header + size);
    framing::stream_offset.write(offset_, packet);
    std::copy_n(input.take<uint8_t>(size), size, &packet[header]);
    offset_ += size;
    lingers_since_s_.reset();
    publish(to_pdu(packet));
    probe_.note_packet();
    count("bytes", size);
    count("packets");
}

bool stream_packer::may_send_rest(const Input& input)
{
    lingers_since_s_ = lingers_since_s_.value_or(now_s());
    const buffer_reader_sptr reader = detail()->input(0);
    const bool has_ended = reader->done();
    const bool is_all =
        reader->nitems_read() + reader->items_available() <= input.offset + input.count;
    return is_all && (has_ended || now_s() - *lingers_since_s_ >= timeout_s_);
}

/// What is not sent stays in the input's buffer, so the scheduler calls again at once.
bool stream_packer::step(std::vector<Input>& inputs)
{
    const kernel::Outlet outlet = probe_.look();
    // Enough for a transmitter that nothing paces, and few enough for a new MCS to show soon.
    constexpr size_t window = 64;
    const size_t allowed = std::min(window - std::min(outlet.backlog, window), outlet.free_places);
    const size_t room = outlet.packet_bytes - kernel::framing::stream_offset.end();
    Input& input = inputs[0];
    size_t sent = 0;
    for (; sent < allowed && input.count >= room; ++sent)
        send(input, room);
    if (sent < allowed && input.count > 0 && may_send_rest(input))
        send(input, input.count);
    const bool waits_for_transmitter = sent == allowed;
    const bool waits_for_timeout = sent == 0;
    if (input.count > 0 && (waits_for_transmitter || waits_for_timeout))
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return false;
}

int stream_packer::general_work(int noutput_items, gr_vector_int& ninput_items,
                                gr_vector_const_void_star& input_items,
                                gr_vector_void_star& output_items)
{
    if (probe_.is_closed()) {
        d_logger->warn("{:s}", outlet_closed);
        return WORK_DONE;
    }
    return queued_block::general_work(noutput_items, ninput_items, input_items, output_items);
}

} // namespace gr::otfs
