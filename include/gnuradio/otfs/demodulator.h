// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs {

/// From frames of samples with their prefix to grids, in which item l + M*k is Y[l, k].
class OTFS_API demodulator : public frame_block
{
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(const kernel::Frame& frame);
    explicit demodulator(const kernel::Frame& frame);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    kernel::Modulator modulator_;
    std::vector<gr_complex> grid_;
    uint64_t samples_ = 0;
};

} // namespace gr::otfs
