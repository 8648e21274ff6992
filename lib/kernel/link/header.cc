// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/header.h>

#include "kernel/link/bits.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

namespace gr::otfs::kernel {
namespace {

constexpr int checked_bytes = Header::bytes + 2;
constexpr int checked_bits = 8 * checked_bytes;

/// -llr if `flip` is 1. On the bits, it needs neither a conversion nor a branch.
float flipped(float llr, uint32_t flip)
{
    uint32_t bits = 0;
    std::memcpy(&bits, &llr, sizeof bits);
    bits ^= flip << 31;
    std::memcpy(&llr, &bits, sizeof bits);
    return llr;
}

} // namespace

uint64_t Header::pack() const
{
    uint64_t bits = 0;
    const auto put = [&bits](uint64_t value, int width) {
        bits = (bits << width) | (value & ((uint64_t{1} << width) - 1));
    };
    put(version, 4);
    put(mode.modulation, 3);
    put(mode.code, 2);
    put(mode.code_rate, 3);
    put(packet_bytes - 1, 12);
    put(fragment, 8);
    put(seq, 32);
    return bits;
}

Header Header::unpack(uint64_t bits)
{
    const auto take = [&bits](int width) {
        const auto value = static_cast<int>(bits >> (64 - width));
        bits <<= width;
        return value;
    };
    Header header;
    header.seq = static_cast<uint32_t>(bits);
    header.version = take(4);
    header.mode.modulation = take(3);
    header.mode.code = take(2);
    header.mode.code_rate = take(3);
    header.packet_bytes = take(12) + 1;
    header.fragment = take(8);
    return header;
}

std::array<uint8_t, Header::bytes> Header::to_bytes() const
{
    std::array<uint8_t, bytes> packed{};
    write_number(pack(), bytes, packed.data());
    return packed;
}

bool Header::suits(const LinkFormat& link) const
{
    return version == LinkFormat::version && fragment >= 0 &&
           fragment < link.frames_for(mode, packet_bytes);
}

int Header::fragment_bytes(const LinkFormat& link) const
{
    // Equal shares give every frame of a packet the same protection.
    const int count = link.frames_for(mode, packet_bytes);
    const int total = packet_bytes + (count > 1 ? LinkFormat::crc_bytes : 0);
    return total / count + (fragment < total % count ? 1 : 0);
}

BitMixer::BitMixer(int length) : sources_(length), flips_(length)
{
    SplitMix64 random(length);
    std::iota(sources_.begin(), sources_.end(), 0);
    for (int i = length - 1; i > 0; --i)
        std::swap(sources_[i], sources_[random.next() % (i + 1)]);
    for (uint8_t& flip : flips_)
        flip = static_cast<uint8_t>(random.next() >> 63);
}

void BitMixer::mix(const uint8_t* coded, uint8_t* sent) const
{
    // A stored byte might alias the vectors, so an indexed loop would reload them each time.
    std::transform(sources_.begin(), sources_.end(), sent,
                   [coded](int source) { return coded[source]; });
    std::transform(flips_.begin(), flips_.end(), sent, sent, std::bit_xor<uint8_t>());
}

void BitMixer::mix(const float* coded_llrs, float* sent_llrs) const
{
    for (size_t i = 0; i < sources_.size(); ++i)
        sent_llrs[i] = flipped(coded_llrs[sources_[i]], flips_[i]);
}

void BitMixer::unmix(const float* sent_llrs, float* coded_llrs) const
{
    for (size_t i = 0; i < sources_.size(); ++i)
        coded_llrs[sources_[i]] = flipped(sent_llrs[i], flips_[i]);
}

HeaderCodec::HeaderCodec(const LinkFormat& link)
    : qpsk_(Constellation::named("qpsk")),
      code_(make_code("conv", checked_bits, 2 * link.header_cells())), mixer_(code_->n()),
      coded_(code_->n()), sent_(code_->n()), sent_llrs_(code_->n()), coded_llrs_(code_->n())
{
}

void HeaderCodec::encode(const Header& header, cfloat* symbols)
{
    uint8_t bytes[checked_bytes];
    write_number(header.pack(), Header::bytes, bytes);
    write_number(checksum<Crc16>(bytes, Header::bytes), 2, bytes + Header::bytes);
    uint8_t bits[checked_bits];
    unpack_bits(bytes, checked_bytes, bits);
    code_->encode(bits, coded_.data());
    mixer_.mix(coded_.data(), sent_.data());
    qpsk_.map(sent_.data(), symbols, sent_.size() / 2);
}

std::optional<Header> HeaderCodec::decode(const cfloat* symbols, const float* precisions)
{
    demap(qpsk_, symbols, precisions, nullptr, code_->n() / 2, {sent_llrs_.data()});
    mixer_.unmix(sent_llrs_.data(), coded_llrs_.data());
    uint8_t bits[checked_bits];
    code_->decode(coded_llrs_.data(), bits);
    uint8_t bytes[checked_bytes];
    pack_bits(bits, checked_bytes, bytes);
    if (checksum<Crc16>(bytes, Header::bytes) != read_number(bytes + Header::bytes, 2))
        return std::nullopt;
    return Header::unpack(read_number(bytes, Header::bytes));
}

} // namespace gr::otfs::kernel
