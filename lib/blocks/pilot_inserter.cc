// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/pilot_inserter.h>

#include "blocks/frame_info.h"
#include "blocks/grid_order.h"

namespace gr::otfs {

pilot_inserter::sptr pilot_inserter::make(const kernel::Frame& frame)
{
    return gnuradio::make_block_sptr<pilot_inserter>(frame);
}

pilot_inserter::pilot_inserter(const kernel::Frame& frame)
    : frame_block("otfs_pilot_inserter", complex_ports(1, 1), complex_ports(1, 1)), frame_(frame),
      grid_(frame.pilot_grid())
{
}

size_t pilot_inserter::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return frame_.data_cells();
}

void pilot_inserter::process_frame()
{
    gr_complex* const out = emit_frame(0, grid_.size(), frame_info(0));
    // Without a pilot the symbols are a grid already, in the order in which a detector gives them.
    if (frame_.pilot().kind == kernel::PilotKind::none) {
        std::copy_n(frame_data(0), grid_.size(), out);
        return;
    }
    frame_.place_data(frame_data(0), grid_.data());
    grid_to_stream(frame_, grid_.data(), out);
}

} // namespace gr::otfs
