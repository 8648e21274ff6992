// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/timed_block.h"
#include "kernel/transport/datagram_unpacker.h"

namespace gr::otfs {

/// From the packets of a datagram_packer on the port "in" to its datagrams: into a connected UDP
/// socket, or without one as PDUs on "out".
class OTFS_API datagram_unpacker : public timed_block
{
public:
    explicit datagram_unpacker(int socket);

    std::map<std::string, uint64_t> counters() override;

private:
    bool accept(const pmt::pmt_t& message) override;
    Wait serve(bool is_ending) override;
    void deliver();

    kernel::DatagramUnpacker unpacker_;
    bool gives_pdus_;
    double alarm_s_ = HUGE_VAL;
};

} // namespace gr::otfs
