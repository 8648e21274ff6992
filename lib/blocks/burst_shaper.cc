// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/burst_shaper.h>

#include "blocks/frame_info.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::otfs {
namespace {

// A new frame waits behind the idle zeros that are already made: one piece and the output buffer.
constexpr int64_t zeros_per_step = 512;
constexpr long continuous_buffer_items = 8192;

} // namespace

burst_shaper::sptr burst_shaper::make(const kernel::LinkFormat& link, int64_t gap, bool continuous,
                                      int64_t lead_in, int64_t drain)
{
    return gnuradio::make_block_sptr<burst_shaper>(link, gap, continuous, lead_in, drain);
}

burst_shaper::burst_shaper(const kernel::LinkFormat& link, int64_t gap, bool continuous,
                           int64_t lead_in, int64_t drain, const std::string& name)
    : frame_block(name, complex_ports(1, 1), antenna_ports(link.layers()), {"bad_tx_times"}),
      link_(link), shaper_(link), gap_(gap), continuous_(continuous),
      lead_in_(continuous ? lead_in : 0), drain_(continuous ? drain : 0)
{
    kernel::require(gap >= 0, "gap is ", gap, " samples: use 0 or more");
    kernel::require(lead_in >= 0, "lead_in is ", lead_in, " samples: use 0 or more");
    kernel::require(drain >= 0, "drain is ", drain, " samples: use 0 or more");
    if (continuous)
        for (int layer = 0; layer < link.layers(); ++layer)
            set_min_output_buffer(layer, continuous_buffer_items);
    else
        keep_bursts_whole(link.burst_samples());
}

bool burst_shaper::start()
{
    zeros_owed_ = lead_in_;
    fills_pauses_ = continuous_;
    return frame_block::start();
}

size_t burst_shaper::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return link_.stacked_frame().length();
}

void burst_shaper::process_frame()
{
    emit_burst(frame_data(0));
}

void burst_shaper::emit_burst(const gr_complex* symbols)
{
    const auto time = time_in(frame_info(0), keys().tx_time);
    if (time && continuous_)
        report("bad_tx_times", "sent a packet at once, since a continuous stream cannot wait for "
                               "its tx_time: use the burst mode");
    for (int layer = 0; layer < link_.layers(); ++layer) {
        if (time && !continuous_)
            emit_tag(layer, keys().tx_time, from_time(*time));
        shaper_.shape(symbols, emit_frame(layer, link_.burst_samples(), frame_info(0)), layer);
    }
    zeros_owed_ = gap_;
}

bool burst_shaper::step(std::vector<Input>& inputs)
{
    if (zeros_owed_ == 0) {
        if (frame_block::step(inputs))
            return true;
        if (!fills_pauses_ || detail()->input(0)->done())
            return false;
        zeros_owed_ = zeros_per_step;
    }
    const int64_t zeros = std::min(zeros_owed_, zeros_per_step);
    for (int layer = 0; layer < link_.layers(); ++layer)
        std::fill_n(emit<gr_complex>(layer, zeros), zeros, gr_complex());
    zeros_owed_ -= zeros;
    return true;
}

void burst_shaper::end_of_input()
{
    fills_pauses_ = false;
    zeros_owed_ = drain_;
}

int burst_shaper::awaited_input()
{
    return fills_pauses_ || zeros_owed_ > 0 ? -1 : frame_block::awaited_input();
}

} // namespace gr::otfs
