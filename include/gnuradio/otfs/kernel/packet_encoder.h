// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/payload_codec.h>

namespace gr::otfs::kernel {

/// Cuts packets into frames, and gives the symbols of each frame's data cells.
class OTFS_API PacketEncoder
{
public:
    explicit PacketEncoder(const LinkFormat& link);

    /// How many frames a packet of this size takes.
    int frames_for(size_t size) const;

    /// Writes frame.data_cells() symbols for each frame, in the order of Frame::place_data().
    void encode(const uint8_t* packet, size_t size, uint32_t seq, cfloat* symbols);

private:
    LinkFormat link_;
    HeaderCodec header_codec_;
    PayloadCodec payload_codec_;
    std::vector<uint8_t> bytes_;
};

} // namespace gr::otfs::kernel
