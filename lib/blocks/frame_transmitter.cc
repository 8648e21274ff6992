// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_transmitter.h>

namespace gr::otfs {

frame_transmitter::sptr frame_transmitter::make(const kernel::LinkFormat& link, int64_t gap,
                                                bool continuous, int64_t lead_in, int64_t drain)
{
    return gnuradio::make_block_sptr<frame_transmitter>(link, gap, continuous, lead_in, drain);
}

frame_transmitter::frame_transmitter(const kernel::LinkFormat& link, int64_t gap, bool continuous,
                                     int64_t lead_in, int64_t drain)
    : burst_shaper(link, gap, continuous, lead_in, drain, "otfs_frame_transmitter"),
      modulator_(link.stacked_frame()), grid_(link.stacked_frame().pilot_grid()),
      symbols_(link.stacked_frame().length())
{
}

size_t frame_transmitter::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return modulator_.frame().data_cells();
}

void frame_transmitter::process_frame()
{
    modulator_.frame().place_data(frame_data(0), grid_.data());
    modulator_.modulate(grid_.data(), symbols_.data());
    emit_burst(symbols_.data());
}

} // namespace gr::otfs
