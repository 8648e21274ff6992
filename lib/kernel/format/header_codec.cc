// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/header_codec.h"
#include "kernel/format/bits.h"

namespace gr::otfs::kernel {

namespace {

constexpr int checked_bytes = Header::bytes + 2;
constexpr int checked_bits = 8 * checked_bytes;

} // namespace

HeaderCodec::HeaderCodec(const AirFormat& format)
    : bicm_(Bicm::pseudorandom(Constellation::named("qpsk"), format.header_cells())),
      code_(make_code("conv", checked_bits, bicm_.coded_bits())), llrs_(code_->n())
{
}

void HeaderCodec::encode(const Header& header, cfloat* symbols)
{
    uint8_t bytes[checked_bytes];
    write_number(header.pack(), Header::bytes, bytes);
    write_number(checksum<Crc16>(bytes, Header::bytes), 2, bytes + Header::bytes);
    uint8_t bits[checked_bits];
    unpack_bits(bytes, checked_bytes, bits);
    bicm_.encode(*code_, bits, symbols);
}

std::optional<Header> HeaderCodec::decode(const cfloat* symbols, const float* precisions)
{
    demap(bicm_.constellation(), symbols, precisions, nullptr, code_->n() / 2, {llrs_.data()});
    uint8_t bits[checked_bits];
    bicm_.decode(*code_, llrs_.data(), bits, nullptr, {});
    uint8_t bytes[checked_bytes];
    pack_bits(bits, checked_bytes, bytes);
    if (checksum<Crc16>(bytes, Header::bytes) != read_number(bytes + Header::bytes, 2))
        return std::nullopt;
    return Header::unpack(read_number(bytes, Header::bytes));
}

} // namespace gr::otfs::kernel
