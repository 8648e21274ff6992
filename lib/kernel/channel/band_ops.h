// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of ChannelMatrix.
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// gains(l, n, tap) += weight * row_values[l] * slot_values[n]
void add_outer_product(const cfloat* row_values, const Pack* slot_values, float weight, int tap,
                       SlotArray& gains);

/// to(l, n, d) = factors[l * N + n] * from(l, n, d), for arrays of one shape. Returns the
/// total_power() of the result.
double copy_scaled_samples(const SlotArray& from, const float* factors, SlotArray& to);

/// The summed power of all rows, without the halos.
double total_power(const SlotArray& array);

} // namespace gr::otfs::kernel
