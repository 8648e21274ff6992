// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::otfs {

/// A message input of another block.
struct Subscriber {
    basic_block_sptr block;
    pmt::pmt_t port;
};

std::vector<Subscriber> subscribers(basic_block& publisher, const pmt::pmt_t& port);

/// Whether the scheduler has ended the block, so that it handles no more messages.
bool is_done(const basic_block& block);

/// Those subscribers of a port that keep up with it. GNU Radio's message queues have no bound of
/// their own, so a slow reader would otherwise fill the memory.
std::vector<Subscriber> ready_subscribers(basic_block& publisher, const pmt::pmt_t& port);

} // namespace gr::otfs
