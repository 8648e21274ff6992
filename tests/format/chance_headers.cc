// SPDX-License-Identifier: GPL-3.0-or-later
// Offers the decoder every length and mode that a header can hold, and prints what became of them.
#include "kernel/format/header_codec.h"
#include "kernel/format/payload_codec.h"
#include <gnuradio/otfs/kernel/format/link_format.h>
#include <gnuradio/otfs/kernel/format/reassembler.h>

#include <iostream>
#include <set>
#include <tuple>

using namespace gr::otfs::kernel;

namespace {

/// Sends the header with a valid checksum and a clean payload. One in 16 gets noise too, on which
/// the decoders run all their iterations.
void decode_frame(const LinkFormat& link, const Header& sent, HeaderCodec& headers,
                  PayloadCodec& payloads)
{
    std::vector<cfloat> symbols(link.header_cells());
    const std::vector<float> precisions(symbols.size(), 10);
    headers.encode(sent, symbols.data());
    const Header header = headers.decode(symbols.data(), precisions.data()).value_or(Header());
    require(header.pack() == sent.pack(), "a header changed on its way");

    SplitMix64 random(header.pack());
    std::vector<float> llrs(static_cast<size_t>(link.payload_cells()) *
                            payloads.constellation(header.mode).bits_per_symbol());
    const std::vector<uint8_t> payload(header.fragment_bytes(link), random.next() & 255);
    symbols.resize(link.payload_cells());
    payloads.encode(header, payload.data(), symbols.data());
    const Constellation& constellation = payloads.constellation(header.mode);
    const int bits = constellation.bits_per_symbol();
    const std::vector<cfloat>& points = constellation.points();
    for (size_t i = 0; i < symbols.size(); ++i) {
        const auto label =
            std::find(points.data(), points.data() + points.size(), symbols[i]) - points.data();
        for (int bit = 0; bit < bits; ++bit)
            llrs[i * bits + bit] = ((label >> (bits - 1 - bit)) & 1) != 0 ? 8 : -8;
    }
    std::vector<uint8_t> bytes;
    require(payloads.decode(header, llrs.data(), bytes) && bytes == payload,
            "a clean frame failed in mode ", header.mode.modulation, " ", header.mode.code,
            " with ", payload.size(), " bytes");
    if (random.next() % 16 == 0) {
        for (float& llr : llrs)
            llr = static_cast<float>(random.uniform() - 0.5);
        require(!payloads.decode(header, llrs.data(), bytes), "noise passed the CRC");
    }
    Reassembler(link).add(header, bytes, {});
}

void offer_every_header()
{
    Pilot pilot;
    pilot.kind = PilotKind::spread;
    pilot.taps = 7;
    const LinkFormat link(
        {Frame(64, 12, Prefix::rcp, 6, pilot), Mode::named("qpsk", "conv", "1/2")});
    HeaderCodec headers(link);
    PayloadCodec payloads(link);
    // Headers that agree in these make the same call of the decoder.
    std::set<std::tuple<int, int, int, bool>> decoded;
    int handled = 0;
    int refused = 0;
    for (uint64_t mode_and_length = 0; mode_and_length < 1 << 20; ++mode_and_length) {
        Header header = Header::unpack(uint64_t{LinkFormat::version} << 60 | mode_and_length << 40);
        const int frames = link.frames_for(header.mode, header.packet_bytes);
        for (const int fragment : {0, frames - 1, frames, 255}) {
            header.fragment = fragment & 255;
            if (!header.suits(link)) {
                ++refused;
                continue;
            }
            ++handled;
            const Mode& mode = header.mode;
            if (decoded.emplace(mode.modulation, mode.code, header.fragment_bytes(link), frames > 1)
                    .second)
                decode_frame(link, header, headers, payloads);
        }
    }
    std::cout << handled << ' ' << refused << ' ' << decoded.size() << '\n';
}

} // namespace

int main()
{
    try {
        offer_every_header();
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
