// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/sync/doppler_centre.h"
#include "kernel/sync/matched_filter.h"

namespace gr::otfs::kernel {

/// Turns a raw frame into symbols. It keeps nothing of a frame, so each thread may have its own.
///
/// A frame's `measured` must have the antennas, and say whether the CFO is known to be ambiguous.
class OTFS_API FrameFilter
{
public:
    explicit FrameFilter(const AirFormat& format);

    /// What a raw frame has at each antenna.
    int64_t raw_samples() const;

    /// All the steps below.
    void read(const RawFrame& raw, SyncedFrame& frame);

    /// Removes DC and the preamble's frequency, and applies the matched filter.
    void filter(const RawFrame& raw, SyncedFrame& frame);
    /// Gives one antenna's symbols unit power, and keeps the frame's scale in step.
    void normalize(int antenna, SyncedFrame& frame) const;
    /// Moves the frame to the middle of its Doppler spectrum, and gives it its CFO.
    void centre(const RawFrame& raw, SyncedFrame& frame);

    /// Makes room for the symbols, for a caller with a filter of its own.
    void begin(const RawFrame& raw, SyncedFrame& frame) const;
    cfloat* symbols_of(int antenna, SyncedFrame& frame) const
    {
        return &frame.symbols[static_cast<size_t>(antenna) * length_];
    }
    /// As in DopplerCentre.
    double coherence(const cfloat* symbols) { return centre_.coherence(symbols); }

private:
    int length_;
    int pilot_interval_;
    double symbol_rate_hz_;
    MatchedFilter filter_;
    DopplerCentre centre_;
};

} // namespace gr::otfs::kernel
