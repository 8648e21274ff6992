// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/format/reassembler.h>

#include "kernel/format/bits.h"

namespace gr::otfs::kernel {

const Packet* Reassembler::add(const Header& header, const std::vector<uint8_t>& bytes,
                               const Measurements& measured)
{
    require(header.suits(format_) &&
                bytes.size() == static_cast<size_t>(header.fragment_bytes(format_)),
            "the header does not describe a frame of ", bytes.size(), " bytes on this link");
    Header expected = packet_.header;
    expected.fragment = frames_held_;
    if (frames_held_ == 0 || header.pack() != expected.pack()) {
        orphans_ += frames_held_ + (header.fragment != 0 ? 1 : 0);
        frames_held_ = 0;
        if (header.fragment != 0)
            return nullptr;
        packet_.payload.clear();
        packet_.header = header;
        packet_.measured = {measured.sample};
    }

    const int frames = format_.frames_for(header.mode, header.packet_bytes);
    packet_.payload.insert(packet_.payload.end(), bytes.begin(), bytes.end());
    packet_.measured.cfo_hz += measured.cfo_hz / frames;
    packet_.measured.snr += measured.snr / frames;
    if (++frames_held_ < frames)
        return nullptr;

    frames_held_ = 0;
    // Frames of two packets can agree in their headers if the transmitter has restarted.
    const uint8_t* payload = packet_.payload.data();
    if (frames > 1 && checksum<Crc32>(payload, header.packet_bytes) !=
                          read_number(payload + header.packet_bytes, AirFormat::crc_bytes)) {
        orphans_ += frames;
        return nullptr;
    }
    packet_.payload.resize(header.packet_bytes);
    return &packet_;
}

} // namespace gr::otfs::kernel
