// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of BasisEstimator. Its matrices are too small for a general library's products.
#include "kernel/core/integers.h"

#include <gnuradio/otfs/kernel/waveform/slot_array.h>

namespace gr::otfs::kernel {

/// Columns of complex values, one for each tap, with the taps in the SIMD lanes. A column holds
/// `padded` real parts and then as many imaginary parts. Those past `taps` are zero.
struct TapColumns {
    /// Windows are short, and wider vectors would be mostly padding.
    static constexpr int lanes = 8;

    explicit TapColumns(int tap_count) : taps(tap_count), padded(rounded_up(tap_count, lanes)) {}

    ptrdiff_t taps;
    ptrdiff_t padded;
};

/// `count` real functions of `length` values. Each is followed by zeros up to whole packs.
struct Functions {
    Functions() = default;
    Functions(ptrdiff_t function_count, ptrdiff_t value_count)
        : count(function_count), length(value_count),
          stride(rounded_up(static_cast<int>(length), Pack::lanes)), values(count * stride)
    {
    }

    const float* operator[](ptrdiff_t q) const { return &values[q * stride]; }

    ptrdiff_t count = 0;
    ptrdiff_t length = 0;
    ptrdiff_t stride = 0;
    std::vector<float> values;
};

/// coefficients[q] = sum_n columns[n] * functions[q][n]. Also writes their squared magnitudes,
/// `padded` for each q, unless `energies` is null.
void project_taps(TapColumns shape, const float* columns, const Functions& functions,
                  float* coefficients, float* energies);

/// out[d][n] = factor * phasors[n] * sum_q coefficients[q][d] * functions[q][n]
void combine_taps(TapColumns shape, const float* coefficients, const Functions& functions,
                  const cfloat* phasors, cfloat factor, cfloat* out);

/// Coefficient q of tap d is Gaussian with variance tap_powers[d] * powers[q] + noise.
struct PowerProblem {
    /// Relative to the measurements' mean power: what float32 can still tell from zero.
    static constexpr float least_noise = 1e-6F;

    TapColumns shape;
    /// As project_taps() writes them, for `count` functions with these `powers`.
    const float* energies;
    const float* powers;
    ptrdiff_t count;
    /// The dimensions that no function reaches, and their energy.
    float outside_count;
    float outside;
};

/// Finds the most likely `padded` tap powers, and improves `noise` from a first guess. Returns the
/// negative log-likelihood.
double fit_powers(const PowerProblem& problem, float* tap_powers, float& noise);

/// out = a * b, where the three are row-major and `a` is rows x inner.
void multiply_matrices(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t rows,
                       ptrdiff_t inner, ptrdiff_t columns);

} // namespace gr::otfs::kernel
