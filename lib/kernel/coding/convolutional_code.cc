// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/convolutional_code.h"

#include <gnuradio/otfs/kernel/constellation.h>

#include <algorithm>
#include <string_view>

namespace gr::otfs::kernel {

ConvolutionalCode::ConvolutionalCode(int k, int n, OptionReader& /*options*/)
    : Code(k, n), mother_bits_(2 * static_cast<size_t>(k + memory)),
      mother_llrs_(mother_bits_.size())
{
    std::vector<int> kept;
    for (const std::string_view pattern : {"11", "1110", "111001", "1110011001"}) {
        kept.clear();
        for (size_t i = 0; i < mother_bits_.size(); ++i)
            if (pattern[i % pattern.size()] == '1')
                kept.push_back(static_cast<int>(i));
        if (kept.size() <= static_cast<size_t>(n))
            break;
    }
    const auto count = static_cast<int64_t>(kept.size());
    require(count <= n, "the convolutional code needs at least ", count, " bits for k = ", k,
            ", but n is ", n, ": raise n or lower k");
    const int64_t whole_copies = n / count * count;
    for (int64_t i = 0; i < n; ++i)
        sources_.push_back(
            kept[i < whole_copies ? i % count : (i - whole_copies) * count / (n - whole_copies)]);
}

void ConvolutionalCode::encode(const uint8_t* bits, uint8_t* coded)
{
    unsigned window = 0;
    for (int step = 0; step < k() + memory; ++step) {
        window = (window >> 1) | (step < k() ? (bits[step] & 1U) << memory : 0);
        for (int output = 0; output < 2; ++output)
            mother_bits_[2 * step + output] = __builtin_parity(window & generators[output]);
    }
    for (int i = 0; i < n(); ++i)
        coded[i] = mother_bits_[sources_[i]];
}

bool ConvolutionalCode::decode(const float* llrs, uint8_t* bits, float* extrinsic)
{
    require(extrinsic == nullptr, "the Viterbi decoder gives no extrinsic LLRs");
    std::fill(mother_llrs_.begin(), mother_llrs_.end(), 0.0F);
    for (int i = 0; i < n(); ++i)
        mother_llrs_[sources_[i]] +=
            std::isnan(llrs[i]) ? 0 : std::clamp(llrs[i], -max_llr, max_llr);
    viterbi_decode(mother_llrs_.data(), k(), decisions_, bits);
    return true;
}

} // namespace gr::otfs::kernel
