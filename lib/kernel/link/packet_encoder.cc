// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/packet_encoder.h>

#include "kernel/link/bits.h"

namespace gr::otfs::kernel {

PacketEncoder::PacketEncoder(const LinkFormat& link)
    : link_(link), header_codec_(link), payload_codec_(link)
{
}

int PacketEncoder::frames_for(size_t size) const
{
    require(size >= 1 && size <= LinkFormat::max_packet_bytes, "a packet has ", size,
            " bytes: send 1 to ", LinkFormat::max_packet_bytes);
    return link_.frames_for(link_.settings().mode, static_cast<int>(size));
}

void PacketEncoder::encode(const uint8_t* packet, size_t size, uint32_t seq, cfloat* symbols)
{
    const int count = frames_for(size);
    Header header;
    header.mode = link_.settings().mode;
    header.packet_bytes = static_cast<int>(size);
    header.seq = seq;
    bytes_.assign(packet, packet + size);
    if (count > 1) {
        bytes_.resize(size + LinkFormat::crc_bytes);
        write_number(checksum<Crc32>(packet, size), LinkFormat::crc_bytes, &bytes_[size]);
    }

    const uint8_t* next = bytes_.data();
    const ptrdiff_t before_header = ptrdiff_t{link_.frame().pilot().row} * link_.frame().N();
    for (; header.fragment < count; ++header.fragment) {
        cfloat* const cells = symbols + ptrdiff_t{header.fragment} * link_.frame().data_cells();
        payload_codec_.encode(header, next, cells + link_.header_cells());
        std::copy_n(cells + link_.header_cells(), before_header, cells);
        header_codec_.encode(header, cells + before_header);
        next += header.fragment_bytes(link_);
    }
}

} // namespace gr::otfs::kernel
