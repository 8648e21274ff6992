// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// One frame at one receive antenna.
struct Antenna {
    const cfloat* grid;
    const ChannelMatrix& channel;
    float noise_var;
    /// Null for even noise. Otherwise sample i of the frame's length() has noise of the variance
    /// noise_var / weights[i], so a jammed sample has a small weight, and a lost one has 0.
    const float* weights = nullptr;
    /// Null, or a grid of such weights from 0 to 1, for the subcarriers that a narrowband signal
    /// has taken. Only equalisers in the time-frequency domain read it.
    const float* cell_weights = nullptr;
    /// If the frame has several layers, `channel` is the first one's and these are the others'. All
    /// have the same delays.
    const ChannelMatrix* further_layers = nullptr;

    int layers() const { return channel.frame().layers(); }
    const ChannelMatrix& layer(int index) const
    {
        return index == 0 ? channel : further_layers[index - 1];
    }
    /// Of all layers together.
    float power() const
    {
        float sum = 0;
        for (int index = 0; index < layers(); ++index)
            sum += layer(index).power();
        return sum;
    }
};

/// What a detector knows of one frame. Arrays cover the whole grid. With several layers the
/// detector's frame is Frame::stacked(), and only the antennas' grids and channels are not.
///
/// `grid`, the channels, `noise_var` and the weights are those of the first Antenna.
struct Observation {
    const cfloat* grid;
    const ChannelMatrix& channel;
    float noise_var;
    /// Prior LLRs, or null.
    const float* priors = nullptr;
    /// A grid with the symbols of the known cells, or null when the pilot is all that they hold.
    const cfloat* known = nullptr;
    const float* weights = nullptr;
    /// The antennas after the first, of which there are `antennas` - 1.
    const Antenna* others = nullptr;
    int antennas = 1;
    const float* cell_weights = nullptr;
    const ChannelMatrix* further_layers = nullptr;

    /// `all` must outlive the result.
    static Observation of(const std::vector<Antenna>& all, const float* priors = nullptr,
                          const cfloat* known = nullptr)
    {
        require(!all.empty(), "an observation has no antenna: give one or more");
        const Antenna& first = all.front();
        return {first.grid,
                first.channel,
                first.noise_var,
                priors,
                known,
                first.weights,
                all.data() + 1,
                static_cast<int>(all.size()),
                first.cell_weights,
                first.further_layers};
    }

    Antenna antenna(int index) const
    {
        return index == 0 ? Antenna{grid, channel, noise_var, weights, cell_weights, further_layers}
                          : others[index - 1];
    }
};

} // namespace gr::otfs::kernel
