// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/packet_block.h>

namespace gr::otfs {

struct FoundFrame;
class LoadShedder;
class SnapshotPort;

/// From synchronised frames to PDUs: demodulator, channel_estimator, detector and packet_decoder in
/// one block, which lets the CRC decide how long to iterate. It combines the antennas that a
/// frame's tag announces.
///
/// Up to `threads` frames are worked on at once, and the result is the same for any number. Zero
/// is one for each processor that the process may use, up to `most_automatic_threads`.
/// Only a frame from a live source, which says when it was due, gets less work if it is late.
///
/// The optional port "frames" gives snapshots of frames, good or bad: `snapshot_rate_hz` a second
/// at most by the wall clock, and none to a subscriber that has two waiting. When frames stop
/// coming, the last snapshot comes once more if its counts are out of date.
class OTFS_API frame_receiver : public packet_block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static constexpr double default_snapshot_rate_hz = 20;
    static constexpr int max_threads = 64;
    /// The synchroniser has one thread, and keeps no more than these busy.
    static constexpr int most_automatic_threads = 8;
    static sptr make(const kernel::LinkFormat& link,
                     double snapshot_rate_hz = default_snapshot_rate_hz, int threads = 0);
    frame_receiver(const kernel::LinkFormat& link, double snapshot_rate_hz, int threads);
    ~frame_receiver() override;

    int threads() const { return static_cast<int>(workers_.size()); }

    /// The processor time of all threads so far, by stage. Any thread may ask.
    std::map<std::string, double> stage_seconds();
    /// The same for the filtering of frames that a synchronizer has left to it.
    double filtering_seconds();

    bool start() override;
    bool stop() override;

private:
    struct Job;
    struct Pool;
    struct Worker;

    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void note_tag(int port, const tag_t& tag) override;
    bool step(std::vector<Input>& inputs) override;
    std::shared_ptr<const FoundFrame> frame_from_stream() const;
    void process_frame() override;
    void receive(Job& job, int worker) noexcept;
    void deliver_finished_frames();
    void count_frame(const Job& job);

    /// One for each thread, made at its first frame.
    std::vector<std::unique_ptr<Worker>> workers_;
    std::unique_ptr<LoadShedder> shedder_;
    std::unique_ptr<Pool> pool_;
    /// The values of the tags "otfs_received" or "otfs_found", which take the place of a frame's
    /// items, for the next frame and for the present one. Otherwise they are null.
    pmt::pmt_t announced_;
    pmt::pmt_t received_;
    std::shared_ptr<const FoundFrame> found_;
    /// Of the present frame.
    int antennas_ = 1;
    kernel::Jamming jammed_samples_;
    bool submitted_ = false;
    bool is_draining_ = false;
    std::mutex seconds_mutex_;
    kernel::StageSeconds seconds_;
    double filtering_seconds_ = 0;
    std::unique_ptr<SnapshotPort> snapshots_;
};

} // namespace gr::otfs
