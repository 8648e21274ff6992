// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include "blocks/ordered_pool.h"
#include "blocks/snapshot_port.h"
#include "blocks/timeline.h"
#include "kernel/measure/frame_meter.h"

namespace gr::otfs {

/// From the samples of each antenna to a stream of records. An item is a kernel::FrameRecord and
/// then the frame's taps. Ten times in each second of samples, and at their end, a record says how
/// far they have come.
///
/// It sheds no work, since that would change what it measures. `readers` is as for
/// kernel::FrameMeter, and the port "frames" shows the frames of the first.
class OTFS_API frame_meter : public queued_block
{
public:
    frame_meter(const std::vector<kernel::LinkFormat>& links, const std::vector<int>& readers,
                double snapshot_rate_hz, int threads, int antennas);

    int threads() const { return static_cast<int>(meters_.size()); }
    int item_size() const { return output_signature()->sizeof_stream_item(0); }
    bool has_radio() const { return has_radio_; }

    bool start() override;
    bool stop() override;

private:
    struct Reader {
        int link;
        std::unique_ptr<kernel::Synchronizer> synchronizer;
    };

    struct Job {
        /// An index into readers_, or -1 for a tick.
        int reader = -1;
        kernel::SyncedFrame frame;
        double host_s = 0;
        bool wants_snapshot = false;

        std::optional<kernel::FrameRecord> record;
        std::vector<kernel::cfloat> taps;
        pmt::pmt_t snapshot;
        std::optional<std::string> error;
    };

    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;
    bool submit_frame();
    void submit(int reader, int64_t found_at);
    void search(std::vector<Input>& inputs);
    void measure(Job& job, int worker) noexcept;
    void deliver(const Job& job);
    void count_frame(const kernel::FrameRecord& record);

    std::vector<kernel::LinkFormat> links_;
    std::vector<int> readers_of_links_;
    std::vector<Reader> readers_;
    /// For each thread and reader, made at its first frame.
    std::vector<std::vector<std::unique_ptr<kernel::FrameMeter>>> meters_;
    double sample_rate_hz_;
    int64_t longest_burst_ = 0;
    Timeline timeline_;
    std::vector<tag_t> tags_;
    int64_t samples_ = 0;
    int64_t next_tick_ = 0;
    kernel::Jamming jammed_in_frames_;
    std::atomic<bool> has_radio_{false};
    SnapshotPort snapshots_;
    OrderedPool<Job> pool_;
};

} // namespace gr::otfs
