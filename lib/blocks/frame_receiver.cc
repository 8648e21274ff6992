// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_receiver.h>

#include "blocks/frame_info.h"

namespace gr::otfs {

frame_receiver::sptr frame_receiver::make(const kernel::LinkFormat& link)
{
    return gnuradio::make_block_sptr<frame_receiver>(link);
}

frame_receiver::frame_receiver(const kernel::LinkFormat& link)
    : packet_block("otfs_frame_receiver", sizeof(gr_complex), link,
                   {"bad_headers", "unsupported_headers"}),
      receiver_(link)
{
}

size_t frame_receiver::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return link().frame().length();
}

void frame_receiver::process_frame()
{
    deliver(receiver_.receive(frame_data(0), measurements_in(frame_info(0))));
}

} // namespace gr::otfs
