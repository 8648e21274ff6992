// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/constellation.h>

#include <algorithm>
#include <array>
#include <utility>

namespace gr::otfs::kernel {

/// The mean and the variance of a symbol whose bits have these LLRs.
inline std::pair<cfloat, float> symbol_moments(const Constellation& constellation,
                                               const float* llrs)
{
    std::array<float, Constellation::max_bits> ones{};
    for (int bit = 0; bit < constellation.bits_per_symbol(); ++bit)
        ones[bit] = 1 / (1 + std::exp(-std::clamp(llrs[bit], -60.F, 60.F)));
    cfloat mean;
    float variance = 0;
    for (const Constellation::Part& part : constellation.parts()) {
        cfloat sum;
        float energy = 0;
        for (size_t label = 0; label < part.points.size(); ++label) {
            float chance = 1;
            size_t mask = part.points.size();
            for (const int bit : part.bits) {
                mask /= 2;
                chance *= (label & mask) != 0 ? ones[bit] : 1 - ones[bit];
            }
            sum += chance * part.points[label];
            energy += chance * std::norm(part.points[label]);
        }
        mean += sum;
        variance += std::max(0.F, energy - std::norm(sum));
    }
    return {mean, variance};
}

} // namespace gr::otfs::kernel
