// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/bicm.h"

namespace gr::otfs::kernel {

Bicm::Bicm(Constellation constellation, Interleaver interleaver, Scrambler scrambler)
    : constellation_(std::move(constellation)), interleaver_(std::move(interleaver)),
      scrambler_(std::move(scrambler))
{
}

Bicm Bicm::pseudorandom(const Constellation& constellation, int symbols)
{
    const int length = symbols * constellation.bits_per_symbol();
    SplitMix64 random(length);
    Interleaver interleaver(length, random);
    return {constellation, std::move(interleaver), Scrambler(length, random)};
}

void Bicm::check(const Code& code) const
{
    require(code.n() == coded_bits(), "the code has n = ", code.n(), ": use ", coded_bits());
}

void Bicm::encode(Code& code, const uint8_t* bits, cfloat* symbols)
{
    check(code);
    coded_.resize(coded_bits());
    sent_.resize(coded_bits());
    code.encode(bits, coded_.data());
    interleaver_.interleave(coded_.data(), sent_.data());
    scrambler_.scramble(sent_.data());
    constellation_.map(sent_.data(), symbols, coded_bits() / constellation_.bits_per_symbol());
}

bool Bicm::decode(Code& code, const float* llrs, uint8_t* bits, float* extrinsic,
                  const std::function<bool()>& is_intact)
{
    check(code);
    coded_llrs_.resize(coded_bits());
    spare_llrs_.resize(coded_bits());
    scrambler_.scramble(llrs, spare_llrs_.data());
    interleaver_.deinterleave(spare_llrs_.data(), coded_llrs_.data());
    if (extrinsic == nullptr) {
        code.decode(coded_llrs_.data(), bits);
        return is_intact && is_intact();
    }
    if (!is_intact)
        code.decode(coded_llrs_.data(), bits, spare_llrs_.data());
    else if (code.decode_checked(coded_llrs_.data(), bits, spare_llrs_.data(), is_intact))
        return true;
    interleaver_.interleave(spare_llrs_.data(), extrinsic);
    scrambler_.scramble(extrinsic, extrinsic);
    return false;
}

} // namespace gr::otfs::kernel
