// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/drifting_delay.h"
#include "kernel/channel/stream_filter.h"
#include "kernel/core/oscillator.h"
#include <gnuradio/otfs/kernel/channel/emulator.h>

namespace gr::otfs::kernel {

/// Paths whose delays, phases and amplitudes follow tracks. Each moves in a straight line during a
/// segment of the stream, which is no longer than the time from one point to the next.
class MovingPaths : public StreamFilter
{
public:
    explicit MovingPaths(const TrackSettings& settings);

    /// Takes effect at the next segment.
    void set_points_a_sample(double points_a_sample);
    void exchange(StateArchive& archive) override;

private:
    /// A path during the present segment.
    struct Leg {
        double lead;
        double slope;
        std::array<cfloat, stream_block> gains;
    };

    int begin_run() override;
    void make(int count, cfloat* out, cfloat* rows) override;
    TrackPoint point_at(double place, int path) const;
    void begin_segment();
    void add_leg(const Leg& leg, int count, cfloat* out, cfloat* rows);

    TrackSettings settings_;
    int64_t intervals_ = 0;
    DriftingDelay delay_;
    std::vector<Leg> legs_;
    int64_t segment_first_ = 0;
    int64_t segment_end_ = 0;
    /// Where the next segment begins, in points.
    double place_;
    std::array<cfloat, stream_block> delayed_{};
};

} // namespace gr::otfs::kernel
