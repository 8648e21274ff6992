// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// ChannelMatrix::subtract_response for plain arrays of M x N slots. It keeps its padded copies.
class ResponseCanceller
{
public:
    /// received -= H * sent.
    void subtract(const Frame& frame, const ChannelMatrix& channel, const cfloat* sent,
                  cfloat* received)
    {
        received_.reshape(frame, 1, 0);
        received_.load(received);
        subtract_and_store(frame, channel, sent, received);
    }

    /// slots = -H * slots.
    void negate_response(const Frame& frame, const ChannelMatrix& channel, cfloat* slots)
    {
        received_.reshape(frame, 1, 0);
        received_.clear();
        subtract_and_store(frame, channel, slots, slots);
    }

private:
    void subtract_and_store(const Frame& frame, const ChannelMatrix& channel, const cfloat* sent,
                            cfloat* out)
    {
        sent_.reshape(frame, 1, channel.reach());
        sent_.load(sent);
        sent_.fill_halos();
        channel.subtract_response(sent_, received_);
        received_.store(out);
    }

    SlotArray sent_;
    SlotArray received_;
};

} // namespace gr::otfs::kernel
