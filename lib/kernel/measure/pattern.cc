// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/measure/pattern.h"

namespace gr::otfs::kernel {

PatternLabel PatternLabel::of(int link, int links, uint64_t cycle, uint32_t cycles)
{
    const bool announces = cycle % announcement_period == 0;
    return {announces, link, links, announces ? cycles : static_cast<uint32_t>(cycle & max_count)};
}

// The link's bits are inverted, so that the small numbers of ordinary packets name none.
uint32_t PatternLabel::pack() const
{
    const auto fields =
        static_cast<uint32_t>((announces ? 64 : 0) + 8 * (max_links - 1 - link) + links - 1);
    return fields << count_bits | count;
}

std::optional<PatternLabel> PatternLabel::unpack(uint32_t seq)
{
    const auto fields = static_cast<int>(seq >> count_bits);
    const PatternLabel label{fields >= 64, max_links - 1 - fields / 8 % 8, fields % 8 + 1,
                             seq & max_count};
    return label.link < label.links ? std::optional(label) : std::nullopt;
}

PatternEncoder::PatternEncoder(const LinkFormat& link)
    : frame_(link.stacked_frame()), encoder_(link), payload_(packet_bytes(link)),
      symbols_(frame_.data_cells()), grid_(frame_.pilot_grid())
{
}

int PatternEncoder::packet_bytes(const LinkFormat& link)
{
    return std::min(link.frame_bytes(link.transmitter().mode), AirFormat::max_packet_bytes);
}

const std::vector<cfloat>& PatternEncoder::grid_of(uint32_t seq)
{
    SplitMix64 random(seq);
    uint64_t word = 0;
    for (size_t i = 0; i < payload_.size(); ++i) {
        word = i % 8 == 0 ? random.next() : word >> 8;
        payload_[i] = static_cast<uint8_t>(word);
    }
    encoder_.encode(payload_.data(), payload_.size(), seq, symbols_.data());
    frame_.place_data(symbols_.data(), grid_.data());
    return grid_;
}

PatternTransmitter::PatternTransmitter(const LinkFormat& link)
    : encoder_(link), modulator_(link.stacked_frame()), shaper_(link),
      symbols_(link.stacked_frame().length()), burst_samples_(link.burst_samples())
{
}

void PatternTransmitter::transmit(const PatternLabel& label, const PerAntenna<cfloat*>& bursts)
{
    modulator_.modulate(encoder_.grid_of(label.pack()).data(), symbols_.data());
    for (int layer = 0; layer < modulator_.frame().layers(); ++layer)
        shaper_.shape(symbols_.data(), bursts[layer], layer);
}

} // namespace gr::otfs::kernel
