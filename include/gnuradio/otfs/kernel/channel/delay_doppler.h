// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// A channel over delay and Doppler. A path on a point of this grid reads as its own gain.
struct DelayDopplerResponse {
    /// gains[d * dopplers + k] lies at delay first_delay + d and at doppler(k).
    std::vector<cfloat> gains;
    int first_delay = 0;
    int delays = 0;
    int dopplers = 0;
    double doppler_step = 0;

    /// In bins. The axis spans the slot rate, with zero at index dopplers / 2.
    double doppler(int index) const
    {
        const int from_centre = index - dopplers / 2;
        return from_centre * doppler_step;
    }
};

constexpr int max_doppler_oversampling = 16;

/// The spectrum of each tap's variation over the frame, at oversampling * N Dopplers k:
///
///   h[l, k] = sum_t w[t] * gain(t, l) * exp(-2j*pi*k*(t - l)/(M*N)) / sum_t w[t]
///
/// t takes four rows of each slot, so nothing folds in from within 3.5 slot rates of zero. The
/// weights w are Hamming's if `tapered`, which trades resolution for low side lobes, or else 1.
OTFS_API DelayDopplerResponse delay_doppler_response(const ChannelMatrix& channel,
                                                     int oversampling = 4, bool tapered = true);

} // namespace gr::otfs::kernel
