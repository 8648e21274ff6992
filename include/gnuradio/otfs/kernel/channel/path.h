// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// One path of r[t] = sum_p gain * exp(2j*pi*doppler*(t - delay)/(M*N)) * s[t - delay].
struct Path {
    cfloat gain;
    /// In delay bins, which are samples.
    double delay;
    /// In Doppler bins.
    double doppler;
};

/// A filter that delays a signal: y[t] = sum_j weights[j] * x[t - first - j].
///
/// A whole delay is exact. A fractional one is a Kaiser-windowed sinc of 32 taps, within 1e-4 of
/// the ideal delay up to 0.4 of the sample rate.
struct OTFS_API DelayFilter {
    static constexpr int half_width = 16;

    explicit DelayFilter(double delay);

    /// The interpolating pulse at `x` samples from its centre.
    static double pulse(double x);

    int last() const { return first + static_cast<int>(weights.size()) - 1; }

    int first;
    std::vector<float> weights;
};

} // namespace gr::otfs::kernel
