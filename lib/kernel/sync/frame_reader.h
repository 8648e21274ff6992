// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/core/simd/vector_ops.h"
#include "kernel/sync/acquisition.h"
#include "kernel/sync/frame_filter.h"
#include "kernel/sync/suppressor.h"
#include "kernel/sync/tone_canceller.h"

#include <deque>

namespace gr::otfs::kernel {

/// The last stage of synchronisation. It reads each antenna's frame at its lock with a FrameFilter,
/// and adds what depends on the frames before: it follows DC, and watches for tones.
class FrameReader
{
public:
    /// `suppresses` is as for Synchronizer.
    FrameReader(const LinkFormat& link, int antennas, bool suppresses);

    /// The end of the samples that read() takes.
    int64_t end_of(const Lock& lock) const;

    /// Fills all but the frame's place in the stream, as Synchronizer::next() or next_raw() do.
    void read(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
              bool may_stay_raw, SyncedFrame& frame);

    /// The samples of the frames so far, each times its jammed shares, as a mean over the antennas.
    const Jamming& jammed_samples() const { return jammed_; }

private:
    /// Follows a receiver's DC offset. One frame's mean also holds some of its signal, so means are
    /// averaged for as long as they differ by no more than that explains.
    class DcTracker
    {
    public:
        cfloat update(const Moments& frame, int symbols);

    private:
        cdouble dc_;
        double weight_ = 8;
    };

    struct Antenna {
        explicit Antenna(const Frame& frame) : tones(frame) {}

        DcTracker dc;
        ToneCanceller tones;
        /// Whether the present frame is to be examined for tones.
        bool is_watched = false;
    };

    double frame_start(int64_t window_sample, double cfo) const;
    RawFrame cut(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
                 SyncedFrame& frame);
    void filter_in_sound(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
                         const RawFrame& raw, SyncedFrame& frame);
    void suppress(SyncedFrame& frame);

    AirFormat format_;
    int length_;
    FrameFilter filter_;
    std::optional<StretchedFilter> stretched_;
    std::deque<Antenna> antennas_;
    std::optional<Suppressor> suppressor_;
    Jamming jammed_;
};

} // namespace gr::otfs::kernel
