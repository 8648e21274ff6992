// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops between a link and a radio. As in vector_ops.h, an output does not depend on where it
// falls in a call.
#include <gnuradio/otfs/kernel/core/common.h>

namespace gr::otfs::kernel {

/// A place in a stream, or a step along it. With 64 bits of fraction it does not drift.
struct Position {
    int64_t whole = 0;
    uint64_t fraction = 0;

    void advance(const Position& step)
    {
        fraction += step.fraction;
        whole += step.whole + (fraction < step.fraction ? 1 : 0);
    }

    Position times(uint32_t count) const
    {
        const uint64_t low = (fraction & 0xffffffffU) * count;
        const uint64_t high = (fraction >> 32) * count + (low >> 32);
        return {whole * count + static_cast<int64_t>(high >> 32), fraction * count};
    }
};

/// A filter for each of 2^phase_bits equal parts of a sample's period.
struct PolyphaseBank {
    /// As many taps as fill the widest vector.
    static constexpr int tap_multiple = 8;

    /// Each tap stands twice, for I and for Q. They are aligned for the widest vector.
    const float* taps;
    ptrdiff_t tap_count;
    int phase_bits;
};

/// out[i] = sum_j filter[j] * in[at.whole + j], with the filter of at.fraction. `at` advances by
/// `step` after each output.
void filter_polyphase(const PolyphaseBank& bank, const cfloat* in, Position& at,
                      const Position& step, cfloat* out, ptrdiff_t count);

/// Keeps I and Q within +-peak, and makes NaN zero.
OTFS_API void limit_samples(cfloat* samples, float peak, ptrdiff_t count);

struct Level {
    double energy = 0;
    /// The largest I or Q.
    float peak = 0;
    /// The values of I and of Q that reach the threshold.
    uint64_t clipped = 0;
};

/// NaN counts as zero, and a value beyond +-16 as that.
OTFS_API Level measure_level(const cfloat* samples, float clipping_threshold, ptrdiff_t count);

} // namespace gr::otfs::kernel
