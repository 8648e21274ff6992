// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/sync/synchronizer.h>
#include <gnuradio/tags.h>

#include <map>

namespace gr::otfs {

/// The times of a stream's samples, from its tags "rx_time" and "rx_rate".
class Timeline
{
public:
    explicit Timeline(double rate_hz) : nominal_rate_hz_(rate_hz), rate_hz_(rate_hz) {}

    /// Takes any tag, and the sample that it is on. Returns how many samples a time stamp shows to
    /// be missing before it.
    int64_t note(const tag_t& tag, int64_t sample);

    /// From this sample on, the time is unknown until the next stamp.
    void interrupt(int64_t sample) { stamps_[sample].reset(); }

    /// Counted from the last stamp up to the sample `stamped_by`.
    std::optional<kernel::RadioTime> time_of(int64_t sample, int64_t stamped_by) const;

    void forget_before(int64_t sample);

private:
    double nominal_rate_hz_;
    double rate_hz_;
    std::map<int64_t, std::optional<kernel::RadioTime>> stamps_;
};

/// The search reports a frame well within so many samples.
constexpr int64_t search_delay(int64_t burst_samples)
{
    return 8 * burst_samples + (1 << 16);
}

/// How far into a burst its time stamp may lie. One that an overflow has cut belongs to the side on
/// which it was found.
inline int64_t stamp_reach(const kernel::AirFormat& format, const kernel::SyncedFrame& frame)
{
    return frame.preamble_hit ? format.burst_samples() / 2
                              : int64_t{format.frame_offset()} * format.samples_per_symbol();
}

} // namespace gr::otfs
