// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_encoder.h>

#include "blocks/frame_info.h"

namespace gr::otfs {

packet_encoder::sptr packet_encoder::make(const kernel::LinkFormat& link, int queue_limit)
{
    return gnuradio::make_block_sptr<packet_encoder>(link, queue_limit);
}

packet_encoder::packet_encoder(const kernel::LinkFormat& link, int queue_limit)
    : queued_block("otfs_packet_encoder", complex_ports(0, 0), complex_ports(1, 1),
                   {"frames", "dropped", "bad_pdus", "bad_tx_times"}),
      encoder_(link), data_cells_(link.frame().data_cells()), queue_limit_(queue_limit)
{
    kernel::require(queue_limit >= 1 && queue_limit <= 1 << 20, "queue_limit is ", queue_limit,
                    ": use 1 to ", 1 << 20);
    message_port_register_in(keys().in);
    set_msg_handler(keys().in, [this](const pmt::pmt_t& message) { accept(message); });
}

std::map<std::string, uint64_t> packet_encoder::counters()
{
    std::map<std::string, uint64_t> all = queued_block::counters();
    const std::scoped_lock lock(queue_mutex_);
    all["sent"] = sent_;
    all["queued"] = queue_.size() + nmsgs(keys().in);
    all["offered"] = sent_ + all["queued"] + all["dropped"] + all["bad_pdus"];
    return all;
}

bool packet_encoder::start()
{
    // unlock() makes GNU Radio forget that the sender is done.
    if (is_resumed() && finished())
        _post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    return queued_block::start();
}

std::optional<kernel::RadioTime> packet_encoder::tx_time_of(const pmt::pmt_t& pdu)
{
    const pmt::pmt_t info = as_dictionary(pmt::car(pdu));
    const std::optional<kernel::RadioTime> time = time_in(info, keys().tx_time);
    if (!time && pmt::dict_has_key(info, keys().tx_time))
        report("bad_tx_times", "sent a packet at once, since its tx_time is no time: give a tuple "
                               "of whole seconds and a fraction");
    return time;
}

void packet_encoder::accept(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::cdr(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        report("bad_pdus", "ignored a message that is not a PDU: send (dictionary . u8vector)");
        return;
    }
    const size_t size = pmt::length(pmt::cdr(message));
    if (size < 1 || size > kernel::LinkFormat::max_packet_bytes) {
        report("bad_pdus", "ignored a PDU of " + std::to_string(size) + " bytes: send 1 to " +
                               std::to_string(kernel::LinkFormat::max_packet_bytes));
    } else if (queue_.size() >= queue_limit_) {
        report("dropped", "dropped a packet because " + std::to_string(queue_limit_) +
                              " are waiting: send more slowly or raise queue_limit");
    } else {
        Waiting packet{pmt::u8vector_elements(pmt::cdr(message)), tx_time_of(message)};
        const std::scoped_lock lock(queue_mutex_);
        queue_.push_back(std::move(packet));
    }
}

bool packet_encoder::step(std::vector<Input>& /*inputs*/)
{
    // The scheduler may see that the sender is done before it has handled the last PDUs.
    while (queue_.empty()) {
        const pmt::pmt_t message = delete_head_nowait(keys().in);
        if (!message)
            return false;
        accept(message);
    }
    std::unique_lock lock(queue_mutex_);
    const auto [packet, tx_time] = std::move(queue_.front());
    queue_.pop_front();
    const auto seq = static_cast<uint32_t>(sent_++);
    lock.unlock();

    const int frames = encoder_.frames_for(packet.size());
    const pmt::pmt_t info = pmt::dict_add(pmt::make_dict(), keys().seq, pmt::from_long(seq));
    for (int frame = 0; frame < frames; ++frame) {
        const uint64_t skip = frame * data_cells_;
        emit_tag(0, keys().frame,
                 frame == 0 && tx_time ? pmt::dict_add(info, keys().tx_time, from_time(*tx_time))
                                       : info,
                 skip);
        emit_tag(0, keys().packet_len, pmt::from_long(static_cast<long>(data_cells_)), skip);
    }
    encoder_.encode(packet.data(), packet.size(), seq, emit<gr_complex>(0, frames * data_cells_));
    count("frames", frames);
    return true;
}

} // namespace gr::otfs
