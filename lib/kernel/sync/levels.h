// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A fast AGC for the search. Behind it a burst of interference weighs no more than noise would, and
// silence no less, whatever the level of the frame beside them.
#include <gnuradio/otfs/kernel/core/common.h>

namespace gr::otfs::kernel {

/// Of a run of symbols.
struct Level {
    static constexpr int symbols = 32;
    /// The powers of eight runs of white noise differ by more in one case of 100,000.
    static constexpr float jump = 3.5F;

    cfloat mean;
    /// About the mean. It is 0 where only rounding errors are left.
    float power = 0;
};

void measure_levels(const cfloat* symbols, int runs, Level* levels);

/// Whether no two of them differ by a jump.
bool are_even(const Level* levels, int runs);

/// Gives the symbols zero mean and unit power: in each run, or with one gain if they are `even`.
void apply_levels(const cfloat* symbols, const Level* levels, int runs, bool even, cfloat* out);

} // namespace gr::otfs::kernel
