// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/synchronizer.h>
#include <gnuradio/otfs/queued_block.h>

#include <atomic>
#include <optional>

namespace gr::otfs {

class Pace;
class Timeline;

/// From a stream of samples to the symbols of the frames in it. Each frame's tag "otfs_frame"
/// holds its sample and cfo_hz, and its rx_time if the stream has such tags.
///
/// It has an input for each antenna. With several, a frame holds the symbols of one after another,
/// and its tag says how many there are.
///
/// On a live source the tag also says when the frame was due, by which frame_receiver sheds work.
class OTFS_API synchronizer : public queued_block
{
public:
    using sptr = std::shared_ptr<synchronizer>;
    static sptr make(const kernel::LinkFormat& link);
    /// `suppresses` is as for kernel::Synchronizer. A frame that this changed has the tag
    /// "otfs_received" too, with its symbols as they were. Without `is_live`, the source is live if
    /// it is a radio, a sound card or a UDP socket.
    static sptr make_with(const kernel::LinkFormat& link, bool suppresses,
                          std::optional<bool> is_live, int antennas = 1);
    explicit synchronizer(const kernel::LinkFormat& link);
    synchronizer(const kernel::LinkFormat& link, bool suppresses, std::optional<bool> is_live,
                 int antennas = 1);
    ~synchronizer() override;

    /// Before it starts, and only if it feeds a frame_receiver of the same link. Frames then travel
    /// in tags, and most are left for that block's threads to filter. The packets are the same.
    void hand_over_by_reference();

    /// The processor time of its work so far. Any thread may ask.
    double seconds() const { return seconds_; }

    bool start() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;
    void note_times(const Input& input, size_t samples);
    bool emit_next_frame();
    void emit_symbols(const kernel::SyncedFrame& frame, kernel::Measurements measured);
    void update_counters();

    kernel::Synchronizer synchronizer_;
    double sample_rate_hz_;
    kernel::AirFormat format_;
    double tolerated_delay_s_;
    std::optional<bool> is_live_;
    /// Null unless the source is live.
    std::unique_ptr<Pace> pace_;
    std::unique_ptr<Timeline> timeline_;
    std::vector<tag_t> tags_;
    /// What a raw frame has at each antenna, if frames are handed over by reference.
    std::optional<int64_t> raw_samples_;
    int64_t samples_ = 0;
    uint64_t reported_shed_frames_ = 0;
    std::atomic<double> seconds_{0};
};

} // namespace gr::otfs
