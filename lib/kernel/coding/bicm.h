// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/coding/code.h>
#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include "kernel/coding/interleaver.h"

namespace gr::otfs::kernel {

/// Bit-interleaved coded modulation: a code, an interleaver, a scrambler and a constellation. It
/// serves any code whose n is the interleaver's length.
class OTFS_API Bicm
{
public:
    Bicm(Constellation constellation, Interleaver interleaver, Scrambler scrambler);

    /// For `symbols` symbols, with an interleaver and then a scrambler drawn from the SplitMix64
    /// whose seed is the number of bits.
    static Bicm pseudorandom(const Constellation& constellation, int symbols);

    const Constellation& constellation() const { return constellation_; }
    int coded_bits() const { return interleaver_.length(); }

    void encode(Code& code, const uint8_t* bits, cfloat* symbols);

    /// Decides `bits` from the LLRs of the symbols' bits. Returns is_intact(), or false if that is
    /// empty. After false, `extrinsic` holds the decoder's LLRs in the same order, unless it is
    /// null.
    bool decode(Code& code, const float* llrs, uint8_t* bits, float* extrinsic,
                const std::function<bool()>& is_intact);

private:
    void check(const Code& code) const;

    Constellation constellation_;
    Interleaver interleaver_;
    Scrambler scrambler_;
    std::vector<uint8_t> coded_;
    std::vector<uint8_t> sent_;
    std::vector<float> coded_llrs_;
    std::vector<float> spare_llrs_;
};

} // namespace gr::otfs::kernel
