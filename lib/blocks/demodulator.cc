// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/demodulator.h>

#include "blocks/frame_info.h"
#include "blocks/grid_order.h"

namespace gr::otfs {

demodulator::sptr demodulator::make(const kernel::Frame& frame)
{
    return gnuradio::make_block_sptr<demodulator>(frame);
}

demodulator::demodulator(const kernel::Frame& frame)
    : frame_block("otfs_demodulator", complex_ports(1, 1), complex_ports(1, 1)), zak_(frame),
      grid_(frame.cells())
{
}

size_t demodulator::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return zak_.frame().length();
}

void demodulator::process_frame()
{
    zak_.demodulate(frame_data(0), grid_.data());
    grid_to_stream(zak_.frame(), grid_.data(), emit_frame(0, grid_.size(), frame_info(0)));
}

} // namespace gr::otfs
