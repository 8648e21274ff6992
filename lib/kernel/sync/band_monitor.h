// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include "kernel/sync/claims.h"
#include "kernel/sync/search_stream.h"

namespace gr::otfs::kernel {

/// Measures the interference between bursts, against the noise floor. That within a frame is
/// measured when the frame is received.
class BandMonitor
{
public:
    /// Goes on to `position`, before which every burst has its claim.
    void advance(const SearchStream& stream, const Claims& claims, int64_t position);

    int64_t position() const { return position_; }
    /// Each symbol so far, times its jammed shares.
    const Jamming& jammed_symbols() const { return jammed_; }

private:
    int64_t position_ = 0;
    float floor_ = 0;
    Jamming jammed_;
};

} // namespace gr::otfs::kernel
