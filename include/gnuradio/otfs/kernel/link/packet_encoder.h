// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/link_format.h>

namespace gr::otfs::kernel {

/// Cuts packets into frames, and gives the symbols of each frame's data cells.
class OTFS_API PacketEncoder
{
public:
    PacketEncoder(const AirFormat& format, const TransmitterSettings& settings);
    explicit PacketEncoder(const LinkFormat& link) : PacketEncoder(link, link.transmitter()) {}
    ~PacketEncoder();
    PacketEncoder(PacketEncoder&&) noexcept;
    PacketEncoder& operator=(PacketEncoder&&) noexcept;

    /// For the packets that follow. LinkFormat::check_mode() says whether a mode suits the link.
    void set_mode(const Mode& mode);

    /// How many frames a packet of this size takes.
    int frames_for(size_t size) const;

    /// Writes frame.data_cells() symbols for each frame, in the order of Frame::place_data().
    void encode(const uint8_t* packet, size_t size, uint32_t seq, cfloat* symbols);

private:
    struct Codecs;

    AirFormat format_;
    Mode mode_;
    std::unique_ptr<Codecs> codecs_;
    std::vector<uint8_t> bytes_;
};

} // namespace gr::otfs::kernel
