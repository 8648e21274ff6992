// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_encoder.h>

#include "blocks/frame_info.h"
#include "blocks/mcs_names.h"

#include <utility>

namespace gr::otfs {
namespace {

constexpr const char* less_load =
    "send more slowly, raise queue_limit, or send a byte stream through an OTFS Stream Packer";

} // namespace

packet_encoder::sptr packet_encoder::make(const kernel::LinkFormat& link, int queue_limit)
{
    return gnuradio::make_block_sptr<packet_encoder>(link, queue_limit);
}

packet_encoder::packet_encoder(const kernel::LinkFormat& link, int queue_limit)
    : queued_block("otfs_packet_encoder", complex_ports(0, 0), complex_ports(1, 1),
                   {"frames", "dropped", "bad_pdus", "bad_tx_times", "bad_mcs"}),
      link_(link), encoder_(link), data_cells_(link.stacked_frame().data_cells()),
      queue_limit_(queue_limit), mode_(link.transmitter().mode)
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
    remember_end_of_messages();
    return queued_block::start();
}

bool packet_encoder::stop()
{
    // Those that the scheduler has not handed over yet may be past the limit too.
    for (size_t left = nmsgs(keys().in); left > 0; --left)
        accept(delete_head_nowait(keys().in));
    std::map<std::string, uint64_t> all = counters();
    if (all["dropped"] > std::exchange(dropped_at_stop_, all["dropped"]))
        report_total("dropped", "dropped " + std::to_string(all["dropped"]) + " of " +
                                    std::to_string(all["offered"]) + " packets in all, and " +
                                    std::to_string(all["queued"]) + " still wait: " + less_load);
    return queued_block::stop();
}

kernel::Mode packet_encoder::mode()
{
    const std::scoped_lock lock(queue_mutex_);
    return mode_;
}

void packet_encoder::require_mcs(const std::string& modulation, const std::string& code,
                                 const std::string& code_rate)
{
    const std::scoped_lock lock(queue_mutex_);
    mode_ = changed_mode(link_, mode_, {modulation, code, code_rate});
}

bool packet_encoder::set_mcs(const std::string& modulation, const std::string& code,
                             const std::string& code_rate)
{
    try {
        require_mcs(modulation, code, code_rate);
        return true;
    } catch (const std::invalid_argument& error) {
        report("bad_mcs", std::string("kept the MCS: ") + error.what());
        return false;
    }
}

void packet_encoder::post(const uint8_t* payload, size_t size)
{
    _post(keys().in, pmt::cons(mcs_dictionary(mode()), pmt::init_u8vector(size, payload)));
}

kernel::Mode packet_encoder::mode_of(const pmt::pmt_t& pdu)
{
    try {
        return changed_mode(link_, mode(), mcs_names_in(as_dictionary(pmt::car(pdu))));
    } catch (const std::invalid_argument& error) {
        report("bad_mcs", std::string("sent a packet with the usual MCS: ") + error.what());
        return mode();
    }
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
    const std::optional<PduBytes> bytes = bytes_in(message);
    if (!bytes) {
        report("bad_pdus", "ignored a message that is not a PDU: send (dictionary . u8vector)");
        return;
    }
    const size_t size = bytes->size;
    if (size < 1 || size > kernel::LinkFormat::max_packet_bytes) {
        report("bad_pdus", "ignored a PDU of " + std::to_string(size) + " bytes: send 1 to " +
                               std::to_string(kernel::LinkFormat::max_packet_bytes));
    } else if (queue_.size() >= queue_limit_) {
        report("dropped", "dropped a packet because " + std::to_string(queue_limit_) +
                              " are waiting: " + less_load);
    } else {
        Waiting packet{{bytes->data, bytes->data + size}, tx_time_of(message), mode_of(message)};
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
    const auto [packet, tx_time, packet_mode] = std::move(queue_.front());
    queue_.pop_front();
    const auto seq = static_cast<uint32_t>(sent_++);
    lock.unlock();

    encoder_.set_mode(packet_mode);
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
