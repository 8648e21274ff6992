// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/payload_codec.h>

#include "kernel/link/bits.h"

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

PayloadCodec::PayloadCodec(LinkFormat link) : link_(std::move(link)) {}

const PayloadCodec::Modulation& PayloadCodec::modulation(const Mode& mode)
{
    auto found = modulations_.find(mode.modulation);
    if (found == modulations_.end()) {
        Constellation points = Constellation::named(Constellation::names().at(mode.modulation));
        BitMixer mixer(link_.payload_cells() * points.bits_per_symbol());
        found = modulations_.emplace(mode.modulation, Modulation{points, std::move(mixer)}).first;
    }
    return found->second;
}

const Constellation& PayloadCodec::constellation(const Mode& mode)
{
    return modulation(mode).constellation;
}

Code& PayloadCodec::code(const Header& header)
{
    constexpr size_t most_codes = 8;
    require(header.suits(link_), "the header describes no frame of this link");
    const int k = 8 * (header.fragment_bytes(link_) + LinkFormat::crc_bytes);
    const int n = link_.payload_cells() * constellation(header.mode).bits_per_symbol();
    for (const auto& [family, code] : codes_)
        if (family == header.mode.code && code->k() == k && code->n() == n)
            return *code;
    if (codes_.size() == most_codes)
        codes_.pop_front();
    codes_.emplace_back(header.mode.code, make_code(code_names()[header.mode.code], k, n));
    return *codes_.back().second;
}

void PayloadCodec::encode(const Header& header, const uint8_t* bytes, cfloat* symbols)
{
    Code& block_code = code(header);
    const size_t count = header.fragment_bytes(link_);
    block_.assign(bytes, bytes + count);
    block_.resize(count + LinkFormat::crc_bytes);
    write_number(frame_checksum(header, bytes, count), LinkFormat::crc_bytes, &block_[count]);
    bits_.resize(block_code.k());
    coded_.resize(block_code.n());
    sent_.resize(block_code.n());
    unpack_bits(block_.data(), block_.size(), bits_.data());
    block_code.encode(bits_.data(), coded_.data());
    modulation(header.mode).mixer.mix(coded_.data(), sent_.data());
    constellation(header.mode).map(sent_.data(), symbols, link_.payload_cells());
}

bool PayloadCodec::decode(const Header& header, const float* llrs, std::vector<uint8_t>& bytes,
                          std::vector<float>* extrinsic)
{
    Code& block_code = code(header);
    coded_llrs_.resize(block_code.n());
    bits_.resize(block_code.k());
    coded_extrinsic_.resize(block_code.n());
    const BitMixer& mixer = modulation(header.mode).mixer;
    mixer.unmix(llrs, coded_llrs_.data());
    const auto is_intact = [&] { return unpack(header, bytes); };
    if (extrinsic == nullptr) {
        block_code.decode(coded_llrs_.data(), bits_.data());
        return is_intact();
    }
    // By reference, so that std::function allocates nothing.
    if (block_code.decode_checked(coded_llrs_.data(), bits_.data(), coded_extrinsic_.data(),
                                  std::cref(is_intact)))
        return true;
    extrinsic->resize(block_code.n());
    mixer.mix(coded_extrinsic_.data(), extrinsic->data());
    return false;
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
    const size_t count = bytes.size() - LinkFormat::crc_bytes;
    const uint64_t sent_checksum = read_number(&bytes[count], LinkFormat::crc_bytes);
    bytes.resize(count);
    return sent_checksum == frame_checksum(header, bytes.data(), count);
}

} // namespace gr::otfs::kernel
