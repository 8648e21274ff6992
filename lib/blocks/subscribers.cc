// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/subscribers.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

namespace gr::otfs {

std::vector<Subscriber> subscribers(basic_block& publisher, const pmt::pmt_t& port)
{
    std::vector<Subscriber> all;
    for (pmt::pmt_t rest = publisher.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        try {
            all.push_back({global_block_registry.block_lookup(pmt::caar(rest)), pmt::cdar(rest)});
        } catch (const std::exception&) {
            // A block that is used in a second flowgraph still lists the subscribers of its first.
            continue;
        }
    }
    return all;
}

bool is_done(const basic_block& block)
{
    const auto* const scheduled = dynamic_cast<const gr::block*>(&block);
    const block_detail_sptr detail = scheduled != nullptr ? scheduled->detail() : nullptr;
    return detail && detail->done();
}

std::vector<Subscriber> ready_subscribers(basic_block& publisher, const pmt::pmt_t& port)
{
    constexpr size_t max_backlog = 2;
    std::vector<Subscriber> ready;
    for (Subscriber& subscriber : subscribers(publisher, port))
        if (subscriber.block->nmsgs(subscriber.port) < max_backlog)
            ready.push_back(std::move(subscriber));
    return ready;
}

} // namespace gr::otfs
