// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/transport/datagram_packer.h"

#include <gnuradio/otfs/packet_encoder.h>

namespace gr::otfs {

/// Tells a block how the transmitter stands that its PDUs reach. Messages have no back-pressure of
/// their own.
class OutletProbe
{
public:
    /// `link` serves while there is no transmitter.
    explicit OutletProbe(kernel::LinkFormat link) : link_(std::move(link)) {}

    /// Follows a starting block's messages, also through other blocks.
    void attach(basic_block& publisher);
    void detach();

    kernel::Outlet look();
    /// Counts a packet that the block has sent since it last looked.
    void note_packet() { own_places_.push_back(++last_place_); }
    /// Whether the transmitter's stream has ended, so that it will take nothing more.
    bool is_closed() const;

private:
    kernel::LinkFormat link_;
    std::vector<std::pair<basic_block_sptr, pmt::pmt_t>> queues_;
    packet_encoder::sptr encoder_;
    /// Other blocks may feed the transmitter too. A place counts all packets that it ever got.
    std::deque<double> own_places_;
    double last_place_ = 0;
};

/// For the log of a packer that is left with data when is_closed() becomes true.
inline constexpr const char* outlet_closed =
    "the transmitter's stream has ended, so the rest is not sent. It ends with the first block "
    "that feeds it and is done, and with any block after it";

/// For a sender's number.
uint64_t random_identity();

} // namespace gr::otfs
