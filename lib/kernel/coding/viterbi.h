// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::otfs::kernel {

/// The code that viterbi_decode() is built for. The newest bit is the highest.
constexpr int viterbi_memory = 6;
constexpr unsigned viterbi_generators[2] = {0133, 0171};

/// Finds the k most likely bits from 2 * (k + 6) LLRs. `decisions` is working space.
void viterbi_decode(const float* llrs, int k, std::vector<uint8_t>& decisions, uint8_t* bits);

} // namespace gr::otfs::kernel
