// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

/// A channel between the subcarriers of each OFDM symbol, where it is nearly a cyclic band. The ICI
/// outside that band, and whatever comes from another symbol, counts as noise.
class SubcarrierChannel
{
public:
    /// The band's width for the option `neighbours`: the subcarriers on each side that it holds.
    static int read_width(const Frame& frame, OptionReader& options);

    /// The subcarriers of each symbol, posed as the samples of a slot with a cyclic prefix.
    static Frame ring_of(const Frame& frame, int width);

    SubcarrierChannel(const Frame& frame, int width);

    /// Costs nothing if it is the channel of the last call.
    void set(const ChannelMatrix& channel);

    /// On the ring.
    const ChannelMatrix& band() const { return band_; }
    /// Of the whole channel.
    float power() const { return power_; }

    /// The variance of the noise and of what the band leaves out in symbol n, if `far_share` of the
    /// ICI from beyond the band has not been cancelled.
    float disturbance(float noise_var, int n, float far_share = 1) const;

private:
    int width_;
    uint64_t revision_ = 0;
    float power_ = 0;
    ChannelMatrix band_;
    std::vector<cfloat> twiddles_;
    std::vector<Pack> series_;
    // For each symbol.
    std::vector<float> far_ici_;
    std::vector<float> isi_;
};

} // namespace gr::otfs::kernel
