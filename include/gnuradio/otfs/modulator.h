// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs {

/// From grids, in which item l + M*k is X[l, k], to frames of samples with their prefix.
class OTFS_API modulator : public frame_block
{
public:
    using sptr = std::shared_ptr<modulator>;
    static sptr make(const kernel::Frame& frame);
    explicit modulator(const kernel::Frame& frame);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    kernel::Modulator modulator_;
    std::vector<gr_complex> grid_;
};

} // namespace gr::otfs
