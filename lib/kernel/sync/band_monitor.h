// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include "kernel/sync/claims.h"
#include "kernel/sync/search_stream.h"

namespace gr::otfs::kernel {

/// Measures the interference between bursts, against the noise floor. That within a frame is
/// measured when the frame is received, unless it is too wide for a notch.
class BandMonitor
{
public:
    /// Goes on to `position`, before which every burst has its claim. A frame's own channel can
    /// look like a wide signal too, unless its preamble `needed_whitener`.
    void advance(const SearchStream& stream, const Claims& claims, int64_t position,
                 bool needed_whitener);

    int64_t position() const { return position_; }
    /// Each symbol so far, times its jammed shares.
    const Jamming& jammed_symbols() const { return jammed_; }

private:
    void follow_level(const SearchStream::Run* runs);

    int64_t position_ = 0;
    float floor_ = 0;
    /// Since the level was last at the floor: all symbols, and those that are a burst's if it
    /// returns.
    int64_t raised_symbols_ = 0;
    int64_t hit_symbols_ = 0;
    Jamming jammed_;
};

} // namespace gr::otfs::kernel
