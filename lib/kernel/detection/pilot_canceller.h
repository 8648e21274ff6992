// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel_matrix.h>
#include <gnuradio/otfs/kernel/row_dft.h>

namespace gr::otfs::kernel {

/// Takes a superimposed pilot's response out of a received grid, which leaves a frame of data.
class PilotCanceller
{
public:
    explicit PilotCanceller(const Frame& frame)
        : dft_(frame.M(), frame.N()), pilot_(frame.pilot_grid()), grid_(frame.cells())
    {
        dft_.inverse(pilot_.data(), pilot_.data());
    }

    /// The result stays valid until the next call.
    const cfloat* cancel(const cfloat* grid, const ChannelMatrix& channel)
    {
        sent_.reshape(channel.frame(), 1, channel.reach());
        sent_.load(pilot_.data());
        sent_.fill_halos();
        dft_.inverse(grid, grid_.data());
        received_.reshape(channel.frame(), 1, 0);
        received_.load(grid_.data());
        channel.subtract_response(sent_, received_);
        received_.store(grid_.data());
        dft_.forward(grid_.data(), grid_.data());
        return grid_.data();
    }

private:
    RowDft dft_;
    std::vector<cfloat> pilot_;
    std::vector<cfloat> grid_;
    SlotArray sent_;
    SlotArray received_;
};

} // namespace gr::otfs::kernel
