// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_decoder.h>

#include "blocks/frame_info.h"
#include "kernel/format/payload_codec.h"

namespace gr::otfs {

packet_decoder::sptr packet_decoder::make(const kernel::LinkFormat& link)
{
    return gnuradio::make_block_sptr<packet_decoder>(link);
}

packet_decoder::packet_decoder(const kernel::LinkFormat& link)
    : packet_block("otfs_packet_decoder", sizeof(float), link, {"missing_tags"}),
      codec_(std::make_unique<kernel::PayloadCodec>(link))
{
}

packet_decoder::~packet_decoder() = default;

size_t packet_decoder::frame_items(int /*port*/, const pmt::pmt_t& info)
{
    const pmt::pmt_t bits = pmt::dict_ref(info, keys().header, pmt::PMT_NIL);
    frame_.header = kernel::Header::unpack(pmt::is_uint64(bits) ? pmt::to_uint64(bits) : 0);
    if (!frame_.header.suits(link())) {
        report("missing_tags", "skipped LLRs that have no tag otfs_frame with a valid header");
        return 0;
    }
    return static_cast<size_t>(link().payload_cells()) *
           codec_->constellation(frame_.header.mode).bits_per_symbol();
}

void packet_decoder::process_frame()
{
    const bool intact = codec_->decode(frame_.header, frame_data<float>(0), frame_.bytes);
    frame_.status = intact ? kernel::FrameStatus::ok : kernel::FrameStatus::bad_payload;
    frame_.measured = measurements_in(frame_info(0));
    deliver(frame_);
}

} // namespace gr::otfs
