// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Loops over streams of samples. Unlike VOLK's, each output is the same to the bit wherever it
// falls in a call, which keeps results independent of how a stream is cut into chunks.
#include <gnuradio/otfs/kernel/core/common.h>

namespace gr::otfs::kernel {

/// out[i] += sum_j taps[j] * in[i + j]. Reads count + tap_count - 1 inputs.
void add_filtered(const cfloat* in, const float* taps, int tap_count, cfloat* out, ptrdiff_t count);

/// out[i] = a[i] * b[i] * factor. `out` may be `a`.
void multiply_samples(const cfloat* a, const cfloat* b, cfloat factor, cfloat* out,
                      ptrdiff_t count);

/// samples[i] *= exp(2j*pi*(cycles + frequency*i)). Only this rounds by a sample's place in the
/// call.
void rotate_samples(cfloat* samples, double cycles, double frequency, ptrdiff_t count);

/// out[i] = sum_j taps[j] * in[i + j]. Reads count + tap_count - 1 inputs.
void filter_samples(const cfloat* in, const cfloat* taps, int tap_count, cfloat* out,
                    ptrdiff_t count);

/// out[i] = a[i] * conj(b[i]).
void multiply_by_conjugates(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count);

/// out[i] = in[i] * factor. `out` may be `in`.
void scale_samples(const cfloat* in, float factor, cfloat* out, ptrdiff_t count);

/// out[i] = in[i] * gains[i]. `out` may be `in`.
void apply_gains(const cfloat* in, const float* gains, cfloat* out, ptrdiff_t count);

/// out[i] = |in[i]|^2.
void find_powers(const cfloat* in, float* out, ptrdiff_t count);

/// sum_i a[i] * conj(b[i]).
cfloat correlation(const cfloat* a, const cfloat* b, ptrdiff_t count);

/// out[i] += in[i] * factor.
void add_scaled(const cfloat* in, cfloat factor, cfloat* out, ptrdiff_t count);

/// out[i] += a[i] * b[i].
void add_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count);

/// out[i] += a[i] * conj(b[i]).
void add_conjugate_products(const cfloat* a, const cfloat* b, cfloat* out, ptrdiff_t count);

/// out[i] = sum_p coefficients[p] * (i / count)^p for p below 4.
void evaluate_cubic(const cfloat* coefficients, cfloat* out, int count);

struct Moments {
    cdouble mean;
    double mean_square;
};

Moments moments(const cfloat* values, ptrdiff_t count);

/// Whether every one is_usable().
OTFS_API bool are_usable(const cfloat* values, ptrdiff_t count);

/// Copies samples, with zero for each one that is not is_usable(). Returns how many those were.
size_t copy_usable(const cfloat* in, cfloat* out, ptrdiff_t count);

} // namespace gr::otfs::kernel
