// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/packet_block.h>

namespace gr::otfs {

/// From synchronised frames to PDUs: demodulator, channel_estimator, detector and packet_decoder in
/// one block, which lets the CRC decide how long to iterate.
class OTFS_API frame_receiver : public packet_block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static sptr make(const kernel::LinkFormat& link);
    explicit frame_receiver(const kernel::LinkFormat& link);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    kernel::FrameReceiver receiver_;
};

} // namespace gr::otfs
