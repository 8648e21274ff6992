// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/packet_encoder.h>

#include "kernel/format/bits.h"
#include "kernel/format/header_codec.h"
#include "kernel/format/payload_codec.h"

namespace gr::otfs::kernel {

struct PacketEncoder::Codecs {
    HeaderCodec header;
    PayloadCodec payload;
};

PacketEncoder::PacketEncoder(const AirFormat& format, const TransmitterSettings& settings)
    : format_(format), mode_(settings.mode),
      codecs_(new Codecs{HeaderCodec(format), PayloadCodec(format)})
{
}

PacketEncoder::~PacketEncoder() = default;
PacketEncoder::PacketEncoder(PacketEncoder&&) noexcept = default;
PacketEncoder& PacketEncoder::operator=(PacketEncoder&&) noexcept = default;

void PacketEncoder::set_mode(const Mode& mode)
{
    require(mode.is_known() && format_.frames_for(mode, AirFormat::max_packet_bytes) > 0,
            "the mode is unknown, or too slow for the longest packet: use another");
    mode_ = mode;
}

int PacketEncoder::frames_for(size_t size) const
{
    require(size >= 1 && size <= AirFormat::max_packet_bytes, "a packet has ", size,
            " bytes: send 1 to ", AirFormat::max_packet_bytes);
    return format_.frames_for(mode_, static_cast<int>(size));
}

void PacketEncoder::encode(const uint8_t* packet, size_t size, uint32_t seq, cfloat* symbols)
{
    const int count = frames_for(size);
    Header header;
    header.mode = mode_;
    header.packet_bytes = static_cast<int>(size);
    header.seq = seq;
    bytes_.assign(packet, packet + size);
    if (count > 1) {
        bytes_.resize(size + AirFormat::crc_bytes);
        write_number(checksum<Crc32>(packet, size), AirFormat::crc_bytes, &bytes_[size]);
    }

    const uint8_t* next = bytes_.data();
    const ptrdiff_t before_header = ptrdiff_t{format_.frame().pilot().row} * format_.frame().N();
    for (; header.fragment < count; ++header.fragment) {
        cfloat* const cells = symbols + ptrdiff_t{header.fragment} * format_.frame().data_cells();
        codecs_->payload.encode(header, next, cells + format_.header_cells());
        std::copy_n(cells + format_.header_cells(), before_header, cells);
        codecs_->header.encode(header, cells + before_header);
        next += header.fragment_bytes(format_);
    }
}

} // namespace gr::otfs::kernel
