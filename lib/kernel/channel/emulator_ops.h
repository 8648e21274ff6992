// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The emulator's SIMD loops. No output depends on where a stream is cut into calls.
#include <gnuradio/otfs/kernel/core/common.h>

#include <array>

namespace gr::otfs::kernel {

/// The complex amplitudes of a fading path's rays, or the rotation of each in some span of time.
struct Rays {
    static constexpr int count = 32;

    std::array<double, count> re;
    std::array<double, count> im;
};

/// Multiplies each ray by its step.
void rotate_rays(Rays& rays, const Rays& step);

/// sums[k] = sum_i rays[i] * step[i]^k, in single precision.
void sum_rays(const Rays& rays, const Rays& step, cfloat* sums, int count);

/// Makes a unit-variance complex Gaussian value of each of the generator's next `count` numbers,
/// by Box and Muller's method. The radius takes 39 bits, so the tail is right up to 27 times the
/// mean power. `count` is a multiple of 64.
void draw_gaussians(SplitMix64& random, cfloat* values, int count);

/// Filters with split parts hold `stride` real parts, and then as many imaginary ones. The stride
/// is a multiple of this.
constexpr int tap_alignment = 64;

/// The split filter sum_p gains[p * gain_step] * weights[p], for real rows of `stride` weights.
void combine_filters(const cfloat* gains, ptrdiff_t gain_step, const float* weights, int rows,
                     int stride, float* taps);

void split_parts(const cfloat* in, float* re, float* im, ptrdiff_t count);

/// A split filter whose taps move in a straight line over `length` outputs, a multiple of 32.
struct Ramp {
    const float* from;
    const float* to;
    /// Room for one more filter.
    float* scratch;
    int taps;
    int stride;
    int length;
};

/// out[i] = sum_j (from[j] + (to[j] - from[j]) * i / length) * x[i + j], for i below `length`.
void filter_ramped(const Ramp& ramp, const float* x_re, const float* x_im, cfloat* out);

/// A real filter whose taps at output n are taps[j] + (start + n * step) * slopes[j].
struct Drift {
    const float* taps;
    const float* slopes;
    int length;
    float start;
    float step;
};

/// Makes the outputs from n = `first` on: out[i] is the sum over j of tap j times in[i + j].
void filter_drifting(const Drift& drift, const cfloat* in, int first, int count, cfloat* out);

} // namespace gr::otfs::kernel
