// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of NotchFinder. `bins` is a power of two, and 32 or more.
#include <gnuradio/otfs/kernel/core/common.h>

namespace gr::otfs::kernel {

/// The mean of each bin and its two neighbours, round the band.
void smooth_spectrum(const float* in, float* out, int bins);

/// sum[k] += weight * in[k]
void add_spectrum(const float* in, float weight, float* sum, int bins);

/// Of the mean powers in 16 parts of the band, the sixth lowest.
float level_of_parts(const float* spectrum, int bins);

/// The greatest-of test. With `around` for the most of `level` and the powers `distance` bins below
/// and above, a bin over contrast * around lowers its floor to that. It reads past both ends.
void lower_floors(const float* spectrum, int distance, float contrast, float level, float* floors,
                  int bins);

/// cuts[k] = 1 - min(knee * floors[k] / powers[k], 1). Returns how many are over a half.
int find_cuts(const float* powers, const float* floors, float knee, float* cuts, int bins);

} // namespace gr::otfs::kernel
