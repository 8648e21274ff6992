// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/burst_shaper.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs {

/// The kernels of pilot_inserter, modulator and burst_shaper in one block: from a frame's data
/// cells to its burst. Handing frames from block to block takes longer than the first two do.
class OTFS_API frame_transmitter : public burst_shaper
{
public:
    using sptr = std::shared_ptr<frame_transmitter>;
    static sptr make(const kernel::LinkFormat& link, int64_t gap = 0, bool continuous = false,
                     int64_t lead_in = default_lead_in, int64_t drain = default_drain);
    frame_transmitter(const kernel::LinkFormat& link, int64_t gap, bool continuous, int64_t lead_in,
                      int64_t drain);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    kernel::Modulator modulator_;
    std::vector<gr_complex> grid_;
    std::vector<gr_complex> symbols_;
};

} // namespace gr::otfs
