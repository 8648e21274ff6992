// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/format/arrival.h"
#include "kernel/format/sequence_runs.h"

namespace gr::otfs::kernel {

/// Counts lost packets: those that were never heard, and those that were heard and not delivered.
/// Each counts as soon as it seems lost, and is taken back if it arrives after all.
class LossCounter
{
public:
    void add_failed(const Arrival& arrival);
    /// `replaces_failed` says that a failed copy of this frame was added before.
    void add_good(const Arrival& arrival, bool replaces_failed, bool completes_packet);

    uint64_t lost() const;

private:
    /// A packet of which a header was heard, and that has not been delivered.
    struct Undelivered {
        uint64_t packet_key;
        /// Of its first frame.
        uint64_t time;
        int latest_fragment = -1;
        int failed_frames = 0;
        /// Its last frame has come, or its sender's next packet.
        bool is_over = false;

        bool is_lost() const { return is_over || failed_frames > 0; }
    };
    using Place = std::vector<Undelivered>::iterator;

    Place packet_of(const Arrival& arrival);
    void expire(uint64_t now);

    SequenceRuns runs_;
    /// From the oldest on.
    std::vector<Undelivered> undelivered_;
    uint64_t expired_ = 0;
};

} // namespace gr::otfs::kernel
