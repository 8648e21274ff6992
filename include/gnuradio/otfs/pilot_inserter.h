// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/frame.h>

namespace gr::otfs {

/// From the symbols of a frame's data cells, delay row after delay row, to a grid with the pilot.
class OTFS_API pilot_inserter : public frame_block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;
    static sptr make(const kernel::Frame& frame);
    explicit pilot_inserter(const kernel::Frame& frame);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    kernel::Frame frame_;
    std::vector<gr_complex> grid_;
};

} // namespace gr::otfs
