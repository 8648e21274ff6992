// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/packet_block.h>

namespace gr::otfs {

namespace kernel {
class PayloadCodec;
}

/// From the LLRs that detector gives on a link to PDUs. It needs each frame's tag "otfs_frame".
class OTFS_API packet_decoder : public packet_block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;
    static sptr make(const kernel::LinkFormat& link);
    explicit packet_decoder(const kernel::LinkFormat& link);
    ~packet_decoder() override;

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    std::unique_ptr<kernel::PayloadCodec> codec_;
    kernel::ReceivedFrame frame_;
};

} // namespace gr::otfs
