// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/code.h>
#include <gnuradio/otfs/kernel/link_format.h>

#include <array>
#include <optional>

namespace gr::otfs::kernel {

/// What a frame says of itself.
struct OTFS_API Header {
    static constexpr int bytes = 8;

    int version = LinkFormat::version;
    Mode mode;
    int packet_bytes = 1;
    /// Which of its packet's frames this is, from 0.
    int fragment = 0;
    uint32_t seq = 0;

    /// The 64 bits that are sent, highest first.
    uint64_t pack() const;
    static Header unpack(uint64_t bits);
    std::array<uint8_t, bytes> to_bytes() const;

    /// Whether a frame of this link can have such a header.
    bool suits(const LinkFormat& link) const;

    /// The bytes that this frame carries, without its CRC. For headers that suit the link.
    int fragment_bytes(const LinkFormat& link) const;
};

/// Spreads a codeword over the cells of a frame: a fixed interleaver, then a scrambler.
class OTFS_API BitMixer
{
public:
    explicit BitMixer(int length);

    void mix(const uint8_t* coded, uint8_t* sent) const;
    void mix(const float* coded_llrs, float* sent_llrs) const;
    void unmix(const float* sent_llrs, float* coded_llrs) const;

private:
    std::vector<int> sources_;
    std::vector<uint8_t> flips_;
};

/// The header with a CRC-16, on QPSK cells under a convolutional code of a rate near 1/8.
class OTFS_API HeaderCodec
{
public:
    explicit HeaderCodec(const LinkFormat& link);

    /// Writes header_cells() symbols.
    void encode(const Header& header, cfloat* symbols);

    /// From equalised symbols and their precisions. Gives nothing if the CRC fails.
    std::optional<Header> decode(const cfloat* symbols, const float* precisions);

private:
    Constellation qpsk_;
    std::unique_ptr<Code> code_;
    BitMixer mixer_;
    std::vector<uint8_t> coded_;
    std::vector<uint8_t> sent_;
    std::vector<float> sent_llrs_;
    std::vector<float> coded_llrs_;
};

} // namespace gr::otfs::kernel
