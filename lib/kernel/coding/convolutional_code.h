// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/code.h>

#include "kernel/option_reader.h"

namespace gr::otfs::kernel {

/// The terminated convolutional code of constraint length 7, with generators 133 and 171 (octal)
/// and soft Viterbi decoding.
///
/// It takes the lowest of the rates 1/2, 2/3, 3/4 and 5/6 (the puncturing of IEEE 802.11) that fits
/// into n bits, and fills the rest with evenly spread repeats.
class ConvolutionalCode : public Code
{
public:
    static constexpr int memory = 6;
    /// The newest bit is the highest.
    static constexpr unsigned generators[2] = {0133, 0171};

    ConvolutionalCode(int k, int n, OptionReader& options);

    void encode(const uint8_t* bits, uint8_t* coded) override;
    bool decode(const float* llrs, uint8_t* bits, float* extrinsic) override;

private:
    /// For each bit that is sent, its place in the output of rate 1/2.
    std::vector<int> sources_;
    std::vector<uint8_t> mother_bits_;
    std::vector<float> mother_llrs_;
    std::vector<uint8_t> decisions_;
};

/// Finds the k most likely bits from 2 * (k + memory) LLRs. `decisions` is working space.
void viterbi_decode(const float* llrs, int k, std::vector<uint8_t>& decisions, uint8_t* bits);

} // namespace gr::otfs::kernel
