// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include <atomic>
#include <condition_variable>
#include <functional>
#include <limits>
#include <thread>

namespace gr::otfs {

/// A receiver's port "frames", which gives so many snapshots a second at most.
///
/// The last frames of a transmission may fall between two snapshots, and a block without input is
/// never called. So a thread repeats the last snapshot with their counts.
class SnapshotPort
{
public:
    SnapshotPort(queued_block& block, double rate_hz, std::function<void()> on_published);
    ~SnapshotPort() { stop(); }
    SnapshotPort(const SnapshotPort&) = delete;
    SnapshotPort& operator=(const SnapshotPort&) = delete;

    void start();
    void stop();

    /// Whether a snapshot is due and somebody would get it. If so, the next one is not due yet.
    bool claim_turn();
    void publish(const pmt::pmt_t& snapshot);
    void note_unshown_frame() { ++unshown_frames_; }
    /// After stop(). It waits for its turn, if that is near.
    void publish_final_counts();

private:
    void repeat_after_pauses();

    queued_block& block_;
    const pmt::pmt_t port_ = pmt::intern("frames");
    double period_s_;
    std::function<void()> on_published_;
    std::atomic<uint64_t> unshown_frames_{0};
    /// Guards what follows.
    std::recursive_mutex mutex_;
    double claimed_s_ = -std::numeric_limits<double>::infinity();
    pmt::pmt_t last_;
    bool is_running_ = false;
    std::condition_variable_any stopping_;
    std::thread repeater_;
};

} // namespace gr::otfs
