// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/header.h>

#include <deque>

#include "kernel/coding/bicm.h"

namespace gr::otfs::kernel {

/// One frame's share of a packet: a CRC-32, and BICM in the header's mode.
///
/// The CRC covers the header too, so a header that is wrong by chance delivers nothing. Every
/// header that is passed in must suit the link.
class OTFS_API PayloadCodec
{
public:
    explicit PayloadCodec(AirFormat format);

    const Constellation& constellation(const Mode& mode);

    /// From header.fragment_bytes() bytes to payload_cells() symbols.
    void encode(const Header& header, const uint8_t* bytes, cfloat* symbols);

    /// From the LLRs of the payload's cells. Returns whether the CRC holds. If it does not,
    /// `extrinsic` takes the decoder's extrinsic LLRs, in the order of `llrs`.
    bool decode(const Header& header, const float* llrs, std::vector<uint8_t>& bytes,
                float* extrinsic = nullptr);

    /// The bits that the code protects, over those that are sent.
    double rate(const Header& header);

private:
    Bicm& bicm(const Mode& mode);
    Code& code(const Header& header);
    bool unpack(const Header& header, std::vector<uint8_t>& bytes) const;

    AirFormat format_;
    std::map<int, Bicm> by_modulation_;
    /// The codes of the latest packet sizes, by family.
    std::deque<std::pair<int, std::unique_ptr<Code>>> codes_;
    std::vector<uint8_t> block_;
    std::vector<uint8_t> bits_;
};

} // namespace gr::otfs::kernel
