// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/frame_receiver.h>

namespace gr::otfs {

namespace kernel {
class FrameDetector;
}

/// From received grids and their channel to LLRs, and optionally to equalised symbols.
///
/// The second input comes from channel_estimator, or is channel_emulator's true channel. On a link
/// the block reads each frame's header, adds it to the tag "otfs_frame", and gives the payload's
/// cells. On a bare frame it gives the data cells. Cells come in pilot_inserter's order, and those
/// of a frame without a pilot in modulator's.
class OTFS_API detector : public frame_block
{
public:
    using sptr = std::shared_ptr<detector>;
    static sptr make(const kernel::LinkFormat& link);
    static sptr make(const kernel::Frame& frame, const std::string& name,
                     const kernel::Constellation& constellation,
                     const kernel::Options& options = {});
    explicit detector(const kernel::Frame& frame);
    ~detector() override;

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void note_tag(int port, const tag_t& tag) override;
    void process_frame() override;
    void detect_link_frame(pmt::pmt_t info);
    void detect_bare_frame(const pmt::pmt_t& info);

    /// The frame whose data cells come out.
    kernel::Frame frame_;
    std::unique_ptr<kernel::FrameDetector> link_detector_;
    std::unique_ptr<kernel::Detector> bare_detector_;
    kernel::Estimate estimate_;
    /// From the latest tag "otfs_channel", and from the one that held when the frame began.
    struct Window {
        int first_delay = 0;
        int taps = 0;
    } announced_, window_;
    std::vector<gr_complex> grid_;
    std::vector<gr_complex> equalized_;
    std::vector<float> llrs_;
};

} // namespace gr::otfs
