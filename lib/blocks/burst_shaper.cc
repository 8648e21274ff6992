// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/burst_shaper.h>

#include "blocks/frame_info.h"

namespace gr::otfs {

burst_shaper::sptr burst_shaper::make(const kernel::LinkFormat& link, int64_t gap)
{
    return gnuradio::make_block_sptr<burst_shaper>(link, gap);
}

burst_shaper::burst_shaper(const kernel::LinkFormat& link, int64_t gap)
    : frame_block("otfs_burst_shaper", complex_ports(1, 1), complex_ports(1, 1)), link_(link),
      shaper_(link), gap_(gap)
{
    kernel::require(gap >= 0, "gap is ", gap, " samples: use 0 or more");
}

size_t burst_shaper::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return link_.frame().length();
}

void burst_shaper::process_frame()
{
    shaper_.shape(frame_data(0), emit_frame(0, link_.burst_samples(), frame_info(0)));
    zeros_owed_ = gap_;
}

bool burst_shaper::step(std::vector<Input>& inputs)
{
    if (zeros_owed_ == 0)
        return frame_block::step(inputs);
    const int64_t zeros = std::min<int64_t>(zeros_owed_, 1 << 14);
    std::fill_n(emit<gr_complex>(0, zeros), zeros, gr_complex());
    zeros_owed_ -= zeros;
    return true;
}

} // namespace gr::otfs
