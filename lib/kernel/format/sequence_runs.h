// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::otfs::kernel {

/// Sorts packets into runs of rising sequence numbers, one for each sender and each restart, and
/// counts the numbers that the runs skip.
///
/// A packet continues the nearest run below it, and a jump counts as a gap at once. If a later one
/// fits only that gap, the run had not jumped: the gap is taken back, and the packet that seemed
/// to end it is placed again.
class SequenceRuns
{
public:
    /// Takes each packet once, with times that rise. Returns the time of the packet that it
    /// follows, or nothing if it starts a run.
    std::optional<uint64_t> add(uint32_t seq, uint64_t time);

    uint64_t skipped() const { return skipped_; }

private:
    struct Mark {
        uint32_t seq;
        uint64_t time;
    };
    /// The numbers after a packet that another can take: a gap, or all after the end of a run.
    struct Opening {
        Mark after;
        /// The packet that ends a gap.
        std::optional<Mark> before;

        uint32_t distance_to(const Mark& packet) const { return packet.seq - after.seq - 1; }
        uint32_t gap() const { return before ? distance_to(*before) : 0; }
    };

    Opening* nearest_opening(const Mark& packet);
    void fill(Opening* opening, Mark packet);
    void forget();

    /// From the oldest on.
    std::vector<Opening> openings_;
    /// When the newest run began. A restart then would have ended all the older ones.
    uint64_t restart_time_ = 0;
    uint64_t skipped_ = 0;
};

} // namespace gr::otfs::kernel
