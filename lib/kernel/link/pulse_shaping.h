// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

namespace gr::otfs::kernel {

constexpr int pulse_taps = 2 * AirFormat::pulse_half_span + 1;

/// A real interpolating filter: a row of pulse_taps for each of a symbol's 2 or more samples.
struct PulsePhases {
    const float* rows;
    int count;
};

/// shape_pulses() reads up to this many symbols more than it needs.
constexpr int shaping_slack = 48;

/// samples[i * phases.count + p] = sum_j phases.rows[p][j] * symbols[i + j] for i below `count`,
/// with I and Q limited to `peak`.
void shape_pulses(const PulsePhases& phases, const cfloat* symbols, ptrdiff_t count, float peak,
                  cfloat* samples);

} // namespace gr::otfs::kernel
