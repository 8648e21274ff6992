// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/header.h>

#include <deque>

namespace gr::otfs::kernel {

/// One frame's share of a packet: a CRC-32, the header's code, the bit mixer and the mapping.
///
/// The CRC covers the header too, so a header that is wrong by chance delivers nothing. Every
/// header that is passed in must suit the link.
class OTFS_API PayloadCodec
{
public:
    explicit PayloadCodec(LinkFormat link);

    const Constellation& constellation(const Mode& mode);

    /// From header.fragment_bytes() bytes to payload_cells() symbols.
    void encode(const Header& header, const uint8_t* bytes, cfloat* symbols);

    /// From the LLRs of the payload's cells. Returns whether the CRC holds. If it does not,
    /// `extrinsic` takes the decoder's extrinsic LLRs, in the order of `llrs`.
    bool decode(const Header& header, const float* llrs, std::vector<uint8_t>& bytes,
                std::vector<float>* extrinsic = nullptr);

    /// The bits that the code protects, over those that are sent.
    double rate(const Header& header);

private:
    struct Modulation {
        Constellation constellation;
        BitMixer mixer;
    };

    const Modulation& modulation(const Mode& mode);
    Code& code(const Header& header);
    bool unpack(const Header& header, std::vector<uint8_t>& bytes) const;

    LinkFormat link_;
    std::map<int, Modulation> modulations_;
    /// The codes of the latest packet sizes, by family.
    std::deque<std::pair<int, std::unique_ptr<Code>>> codes_;
    std::vector<uint8_t> block_;
    std::vector<uint8_t> bits_;
    std::vector<uint8_t> coded_;
    std::vector<uint8_t> sent_;
    std::vector<float> coded_llrs_;
    std::vector<float> coded_extrinsic_;
};

} // namespace gr::otfs::kernel
