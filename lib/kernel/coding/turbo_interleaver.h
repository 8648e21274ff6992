// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::otfs::kernel {

constexpr int largest_turbo_block = 6144;

/// The nearest of the 188 block sizes: at least `bits`, or below it.
int turbo_block_from(int bits);
int turbo_block_below(int bits);

/// For one of those sizes K, the places (f1*i + f2*i^2) mod K.
std::vector<int> turbo_interleaver(int size);

} // namespace gr::otfs::kernel
