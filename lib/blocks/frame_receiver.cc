// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_receiver.h>

#include "blocks/frame_info.h"
#include "blocks/snapshot.h"

namespace gr::otfs {

frame_receiver::sptr frame_receiver::make(const kernel::LinkFormat& link, double snapshot_rate_hz)
{
    return gnuradio::make_block_sptr<frame_receiver>(link, snapshot_rate_hz);
}

frame_receiver::frame_receiver(const kernel::LinkFormat& link, double snapshot_rate_hz)
    : packet_block("otfs_frame_receiver", sizeof(gr_complex), link,
                   {"bad_headers", "unsupported_headers", "mirrored_frames", "snapshots", "passes",
                    "rescued_frames", "abandoned_frames"}),
      receiver_(link), snapshot_rate_hz_(snapshot_rate_hz)
{
    kernel::require(snapshot_rate_hz > 0, "snapshot_rate_hz is ", snapshot_rate_hz,
                    ": use more than 0");
    message_port_register_out(frames_port_);
}

size_t frame_receiver::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return link().frame().length();
}

void frame_receiver::process_frame()
{
    const kernel::ReceivedFrame& frame =
        receiver_.receive(frame_data(0), measurements_in(frame_info(0)));
    if (frame.mirrored)
        count("mirrored_frames");
    count("passes", frame.passes);
    if (frame.passes > 1 && frame.status == kernel::FrameStatus::ok)
        count("rescued_frames");
    if (frame.abandoned)
        count("abandoned_frames");
    deliver(frame);
    offer_snapshot(frame);
}

void frame_receiver::offer_snapshot(const kernel::ReceivedFrame& frame)
{
    if (!pmt::is_pair(message_subscribers(frames_port_)))
        return;
    const auto now = std::chrono::steady_clock::now();
    if (last_snapshot_ &&
        std::chrono::duration<double>(now - *last_snapshot_).count() < 1 / snapshot_rate_hz_)
        return;
    const std::vector<Subscriber> subscribers = ready_subscribers(*this, frames_port_);
    if (subscribers.empty())
        return;
    last_snapshot_ = now;
    const pmt::pmt_t snapshot = make_snapshot(receiver_, frame, link(), counters());
    count("snapshots");
    for (const Subscriber& subscriber : subscribers)
        subscriber.block->_post(subscriber.port, snapshot);
}

} // namespace gr::otfs
