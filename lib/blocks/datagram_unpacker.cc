// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/datagram_unpacker.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"
#include "blocks/udp.h"

#include <system_error>

namespace gr::otfs {

datagram_unpacker::datagram_unpacker(int socket)
    : timed_block(socket < 0 ? "otfs_datagram_unpacker" : "otfs_udp_sink", socket,
                  {"dropped", "bad_pdus"}),
      gives_pdus_(socket < 0)
{
}

std::map<std::string, uint64_t> datagram_unpacker::counters()
{
    const std::scoped_lock lock(mutex_);
    std::map<std::string, uint64_t> all = unpacker_.counters();
    all.merge(timed_block::counters());
    return all;
}

void datagram_unpacker::deliver()
{
    std::vector<kernel::framing::Bytes> datagrams = unpacker_.take();
    if (gives_pdus_) {
        for (const kernel::framing::Bytes& datagram : datagrams)
            publish(to_pdu(datagram));
    } else if (const Unsent unsent = send_datagrams(socket_.number(), datagrams);
               unsent.count > 0) {
        report("dropped",
               "could not send a datagram (" + std::generic_category().message(unsent.error) +
                   "): check the address and the network",
               unsent.count);
    }
}

bool datagram_unpacker::accept(const pmt::pmt_t& message)
{
    const PduBytes packet = bytes_in(message).value_or(PduBytes());
    if (!unpacker_.add(packet.data, packet.size, now_s()))
        report("bad_pdus", "ignored a message that holds no datagrams of version 1: send with otfs "
                           "tx --udp, an OTFS UDP Source or an OTFS Datagram Packer");
    deliver();
    return unpacker_.due_s() < alarm_s_;
}

timed_block::Wait datagram_unpacker::serve(bool is_ending)
{
    // A packet that has come, and still waits for the scheduler, ends the silence too.
    if (is_ending || empty_p(keys().in))
        unpacker_.advance(is_ending ? HUGE_VAL : now_s());
    deliver();
    constexpr double least_wait_s = 1e-3;
    alarm_s_ = std::max(unpacker_.due_s(), now_s() + least_wait_s);
    return {alarm_s_};
}

} // namespace gr::otfs
