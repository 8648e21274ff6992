// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/outlet_probe.h"
#include "blocks/timed_block.h"
#include "blocks/udp.h"

namespace gr::otfs {

/// From datagrams, as PDUs on the port "in" or from a bound UDP socket, to packets on "out".
///
/// Its counters keep offered = sent + queued + expired + dropped + bad_pdus.
class OTFS_API datagram_packer : public timed_block
{
public:
    datagram_packer(const kernel::LinkFormat& link,
                    const kernel::DatagramPacker::Settings& settings, int socket);

    std::map<std::string, uint64_t> counters() override;
    bool start() override;
    bool stop() override;

private:
    bool accept(const pmt::pmt_t& message) override;
    Wait serve(bool is_ending) override;
    size_t read_socket();
    void report_losses();

    kernel::DatagramPacker packer_;
    std::string expiry_note_;
    OutletProbe probe_;
    UdpReader reader_;
    bool has_read_all_ = false;
    uint64_t overflows_ = 0;
    uint64_t reported_expired_ = 0;
    uint64_t reported_dropped_ = 0;
};

} // namespace gr::otfs
