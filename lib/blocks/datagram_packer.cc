// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/datagram_packer.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"

#include <utility>

namespace gr::otfs {

datagram_packer::datagram_packer(const kernel::LinkFormat& link,
                                 const kernel::DatagramPacker::Settings& settings, int socket)
    : timed_block(socket < 0 ? "otfs_datagram_packer" : "otfs_udp_source", socket,
                  {"expired", "dropped", "bad_pdus"}),
      packer_(settings, random_identity()), probe_(link)
{
    expiry_note_ = kernel::text_of(
        "dropped datagrams that would have passed the age limit of ", 1e3 * settings.max_age_s,
        " ms: send fewer or shorter ones, or raise the limit or the MCS");
    if (socket_.is_open())
        stamp_arrivals(socket);
}

std::map<std::string, uint64_t> datagram_packer::counters()
{
    const std::scoped_lock lock(mutex_);
    std::map<std::string, uint64_t> all = packer_.counters();
    all["dropped"] += overflows_;
    all["queued"] += nmsgs(keys().in);
    all.merge(timed_block::counters());
    all["offered"] =
        all["sent"] + all["queued"] + all["expired"] + all["dropped"] + all["bad_pdus"];
    return all;
}

bool datagram_packer::start()
{
    probe_.attach(*this);
    has_read_all_ = false;
    return timed_block::start();
}

bool datagram_packer::stop()
{
    const bool result = timed_block::stop();
    probe_.detach();
    return result;
}

bool datagram_packer::accept(const pmt::pmt_t& message)
{
    const std::optional<PduBytes> datagram = bytes_in(message);
    if (datagram && datagram->size <= kernel::framing::max_datagram_bytes) {
        packer_.add(datagram->data, datagram->size, now_s());
        return true;
    }
    report("bad_pdus", "ignored a message that is no datagram: send (dictionary . u8vector) with "
                       "at most 65535 bytes");
    return false;
}

size_t datagram_packer::read_socket()
{
    if (!socket_.is_open() || has_read_all_)
        return 0;
    const size_t count =
        reader_.read(socket_.number(), [this](const uint8_t* bytes, size_t size, double arrived_s) {
            packer_.add(bytes, size, arrived_s);
        });
    if (count > 0)
        overflows_ = socket_overflows(socket_.number());
    return count;
}

void datagram_packer::report_losses()
{
    if (const uint64_t expired = packer_.expired(); expired > reported_expired_)
        report("expired", expiry_note_, expired - std::exchange(reported_expired_, expired));
    if (const uint64_t dropped = packer_.dropped() + overflows_; dropped > reported_dropped_)
        report("dropped", "dropped datagrams that found a buffer full: send more slowly",
               dropped - std::exchange(reported_dropped_, dropped));
}

timed_block::Wait datagram_packer::serve(bool is_ending)
{
    if (probe_.is_closed()) {
        if (!is_ending && packer_.has_datagrams())
            d_logger->warn("{:s}", outlet_closed);
        end();
        return {HUGE_VAL};
    }
    const size_t arrivals = read_socket();
    has_read_all_ = is_ending;
    packer_.set_ending(is_ending);
    kernel::Outlet outlet = probe_.look();
    const double now = now_s();
    while (const std::optional<kernel::framing::Bytes> packet = packer_.next(now, outlet)) {
        publish(to_pdu(*packet));
        probe_.note_packet();
    }
    report_losses();

    // A packet that is due and has not left waits for the transmitter, which gives no signal.
    constexpr double poll_s = 1e-3;
    const double due_s = packer_.due_s(outlet);
    const double until_s = due_s > now ? due_s : now + poll_s;
    if (!socket_.is_open() || is_ending)
        return {until_s};
    // To wake for each small datagram would cost more than to pack it.
    constexpr size_t flood = 64;
    if (!packer_.has_datagrams() || arrivals >= flood)
        return {until_s, true};
    return {std::min(until_s, now + 2 * poll_s)};
}

} // namespace gr::otfs
