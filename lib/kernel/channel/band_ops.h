// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of ChannelMatrix.
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// weight * row_values[l] * slot_values[n], as a term of gains(l, n, tap).
struct OuterProduct {
    const cfloat* row_values;
    const Pack* slot_values;
    float weight;
    int tap;
};

/// Makes the gains the sum of these terms, and returns their total_power().
double sum_outer_products(const std::vector<OuterProduct>& terms, SlotArray& gains);

/// to(l, n, d) = factors[l * N + n] * from(l, n, d), for arrays of one shape. Returns the
/// total_power() of the result.
double copy_scaled_samples(const SlotArray& from, const float* factors, SlotArray& to);

/// The summed power of all rows, without the halos.
double total_power(const SlotArray& array);

} // namespace gr::otfs::kernel
