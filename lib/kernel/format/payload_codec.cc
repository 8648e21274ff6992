// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/payload_codec.h"

#include "kernel/format/bits.h"

namespace gr::otfs::kernel {
namespace {

uint32_t frame_checksum(const Header& header, const uint8_t* bytes, size_t count)
{
    Crc32 crc;
    crc.process_bytes(header.to_bytes().data(), Header::bytes);
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

} // namespace

PayloadCodec::PayloadCodec(AirFormat format) : format_(std::move(format)) {}

Bicm& PayloadCodec::bicm(const Mode& mode)
{
    auto found = by_modulation_.find(mode.modulation);
    if (found == by_modulation_.end())
        found = by_modulation_
                    .emplace(mode.modulation,
                             Bicm::pseudorandom(mode.constellation(), format_.payload_cells()))
                    .first;
    return found->second;
}

const Constellation& PayloadCodec::constellation(const Mode& mode)
{
    return bicm(mode).constellation();
}

Code& PayloadCodec::code(const Header& header)
{
    constexpr size_t most_codes = 8;
    require(header.suits(format_), "the header describes no frame of this link");
    const int k = 8 * (header.fragment_bytes(format_) + AirFormat::crc_bytes);
    const int n = bicm(header.mode).coded_bits();
    for (const auto& [family, code] : codes_)
        if (family == header.mode.code && code->k() == k && code->n() == n)
            return *code;
    if (codes_.size() == most_codes)
        codes_.pop_front();
    codes_.emplace_back(header.mode.code, make_code(header.mode.code_name(), k, n));
    return *codes_.back().second;
}

void PayloadCodec::encode(const Header& header, const uint8_t* bytes, cfloat* symbols)
{
    Code& block_code = code(header);
    const size_t count = header.fragment_bytes(format_);
    block_.assign(bytes, bytes + count);
    block_.resize(count + AirFormat::crc_bytes);
    write_number(frame_checksum(header, bytes, count), AirFormat::crc_bytes, &block_[count]);
    bits_.resize(block_code.k());
    unpack_bits(block_.data(), block_.size(), bits_.data());
    bicm(header.mode).encode(block_code, bits_.data(), symbols);
}

bool PayloadCodec::decode(const Header& header, const float* llrs, std::vector<uint8_t>& bytes,
                          float* extrinsic)
{
    Code& block_code = code(header);
    bits_.resize(block_code.k());
    const auto is_intact = [&] { return unpack(header, bytes); };
    // By reference, so that std::function allocates nothing.
    return bicm(header.mode)
        .decode(block_code, llrs, bits_.data(), extrinsic, std::cref(is_intact));
}

double PayloadCodec::rate(const Header& header)
{
    const Code& block_code = code(header);
    return static_cast<double>(block_code.k()) / block_code.n();
}

/// Turns the decided bits into bytes, and returns whether their CRC holds.
bool PayloadCodec::unpack(const Header& header, std::vector<uint8_t>& bytes) const
{
    bytes.resize(bits_.size() / 8);
    pack_bits(bits_.data(), bytes.size(), bytes.data());
    const size_t count = bytes.size() - AirFormat::crc_bytes;
    const uint64_t sent_checksum = read_number(&bytes[count], AirFormat::crc_bytes);
    bytes.resize(count);
    return sent_checksum == frame_checksum(header, bytes.data(), count);
}

} // namespace gr::otfs::kernel
