// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/packet_encoder.h>

#include "kernel/format/bits.h"
#include "kernel/format/header_codec.h"
#include "kernel/format/payload_codec.h"

namespace gr::otfs::kernel {

struct PacketEncoder::Codecs {
    HeaderCodec header;
    PayloadCodec payload;
    std::vector<cfloat> symbols{};
    std::vector<cfloat> grid{};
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
    const Frame& frame = format_.stacked_frame();
    std::vector<cfloat>& part = codecs_->symbols;
    std::vector<cfloat>& grid = codecs_->grid;
    part.resize(frame.data_cells());
    grid.resize(frame.cells());
    for (; header.fragment < count; ++header.fragment) {
        codecs_->payload.encode(header, next, part.data());
        format_.payload_frame().insert_data(part.data(), grid.data());
        codecs_->header.encode(header, part.data());
        for (int i = 0; i < format_.header_cells(); ++i)
            grid[format_.header_places()[i]] = part[i];
        frame.extract_data(grid.data(), symbols + ptrdiff_t{header.fragment} * frame.data_cells());
        next += header.fragment_bytes(format_);
    }
}

} // namespace gr::otfs::kernel
