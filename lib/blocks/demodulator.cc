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
    : frame_block("otfs_demodulator", complex_ports(1, 1), complex_ports(1, 1)), modulator_(frame),
      grid_(frame.cells())
{
}

size_t demodulator::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return modulator_.frame().length();
}

void demodulator::process_frame()
{
    modulator_.demodulate(frame_data(0), grid_.data());
    // A detector pairs each grid with its estimate by this number.
    const bool is_placed = number_in(frame_info(0), keys().sample).has_value();
    const pmt::pmt_t info = is_placed ? frame_info(0) : with_sample(frame_info(0), samples_);
    samples_ += modulator_.frame().length();
    grid_to_stream(modulator_.frame(), grid_.data(), emit_frame(0, grid_.size(), info));
}

} // namespace gr::otfs
