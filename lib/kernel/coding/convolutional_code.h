// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/bit_selection.h"
#include "kernel/coding/trellis.h"
#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

/// A terminated convolutional code. What puncturing leaves of n is filled with evenly spread
/// repeats.
///
/// The code (133, 171) takes, unless given a pattern, the lowest of the rates 1/2, 2/3, 3/4 and 5/6
/// (the puncturing of IEEE 802.11) that fits, and is decoded by Viterbi's algorithm when no
/// extrinsic LLRs are wanted. All else is decoded by BCJR.
///
/// Options: `max_log`, and `puncture`, the pattern as a binary number behind a leading 1.
class ConvolutionalCode : public Code
{
public:
    /// Takes the options `generator1`, `generator2`, ... and `feedback`, or else is (133, 171).
    ConvolutionalCode(int k, int n, OptionReader& options);
    /// `feedback` is 0 for a feed-forward code.
    ConvolutionalCode(int k, int n, OptionReader& options, std::vector<unsigned> generators,
                      unsigned feedback);

    const Polynomials& polynomials() const { return polynomials_; }

    void encode(const uint8_t* bits, uint8_t* coded) override;
    bool decode(const float* llrs, uint8_t* bits, float* extrinsic) override;
    bool decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                        const std::function<bool()>& is_intact) override;

private:
    ConvolutionalCode(int k, int n, Polynomials polynomials, OptionReader& options);
    void select_bits(const std::vector<std::string>& patterns);

    Polynomials polynomials_;
    Trellis trellis_;
    bool has_viterbi_;
    BitSelection selection_;
    Bcjr bcjr_;
    std::vector<uint8_t> mother_bits_;
    std::vector<float> mother_llrs_;
    std::vector<float> mother_extrinsic_;
    std::vector<uint8_t> decisions_;
};

} // namespace gr::otfs::kernel
