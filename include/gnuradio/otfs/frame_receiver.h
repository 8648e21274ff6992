// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/packet_block.h>

namespace gr::otfs {

/// From synchronised frames to PDUs: demodulator, channel_estimator, detector and packet_decoder in
/// one block, which lets the CRC decide how long to iterate.
///
/// The optional port "frames" gives snapshots of frames, good or bad: `snapshot_rate_hz` a second
/// at most by the wall clock, and none to a subscriber that has two waiting.
class OTFS_API frame_receiver : public packet_block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static constexpr double default_snapshot_rate_hz = 20;
    static sptr make(const kernel::LinkFormat& link,
                     double snapshot_rate_hz = default_snapshot_rate_hz);
    frame_receiver(const kernel::LinkFormat& link, double snapshot_rate_hz);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;
    void offer_snapshot(const kernel::ReceivedFrame& frame);

    kernel::FrameReceiver receiver_;
    pmt::pmt_t frames_port_ = pmt::intern("frames");
    double snapshot_rate_hz_;
    std::optional<std::chrono::steady_clock::time_point> last_snapshot_;
};

} // namespace gr::otfs
