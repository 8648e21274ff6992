// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/modulator.h>

#include "blocks/frame_info.h"
#include "blocks/grid_order.h"

namespace gr::otfs {

modulator::sptr modulator::make(const kernel::Frame& frame)
{
    return gnuradio::make_block_sptr<modulator>(frame);
}

modulator::modulator(const kernel::Frame& frame)
    : frame_block("otfs_modulator", complex_ports(1, 1), complex_ports(1, 1)), modulator_(frame),
      grid_(frame.cells())
{
}

size_t modulator::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return grid_.size();
}

void modulator::process_frame()
{
    grid_from_stream(modulator_.frame(), frame_data(0), grid_.data());
    modulator_.modulate(grid_.data(), emit_frame(0, modulator_.frame().length(), frame_info(0)));
}

} // namespace gr::otfs
