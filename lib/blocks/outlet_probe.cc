// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/outlet_probe.h"

#include "blocks/subscribers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/otfs/burst_shaper.h>
#include <gnuradio/otfs/synchronizer.h>

#include <random>
#include <set>

namespace gr::otfs {
namespace {

/// What lies in the streams after a transmitter's encoder.
struct Buffered {
    /// Before the burst shaper.
    double frames = 0;
    /// After it, at the link's rate, on the longest way to a sink.
    double samples = 0;
    int64_t gap = 0;
};

/// One item of the writer's output stands for `scale` frames, or after the shaper for samples.
Buffered buffered_after(const block& writer, double scale, bool is_shaped)
{
    Buffered most;
    const block_detail_sptr detail = writer.detail();
    if (!detail || detail->noutputs() == 0)
        return most;
    const buffer_sptr output = detail->output(0);
    for (size_t i = 0; i < output->nreaders(); ++i) {
        buffer_reader& reader = *output->reader(i);
        const block_sptr next = reader.link();
        std::unique_lock lock(*output->mutex());
        const auto read = static_cast<double>(reader.nitems_read());
        const double unread = scale * (static_cast<double>(output->nitems_written()) - read);
        lock.unlock();

        Buffered here;
        if (const auto shaper = std::dynamic_pointer_cast<burst_shaper>(next)) {
            here = buffered_after(*next, 1, true);
            here.gap = shaper->gap();
        } else if (next->detail()->noutputs() > 0 &&
                   !std::dynamic_pointer_cast<synchronizer>(next)) {
            // Only its counts tell by how much a block changes the rate.
            const auto written = static_cast<double>(next->nitems_written(0));
            here = buffered_after(*next, written > 0 ? scale * read / written : 0, is_shaped);
        }
        (is_shaped ? here.samples : here.frames) += unread;
        most = {std::max(most.frames, here.frames), std::max(most.samples, here.samples),
                std::max(most.gap, here.gap)};
    }
    return most;
}

/// A block that is used in a second flowgraph still lists the subscribers of its first.
bool is_left_over(const basic_block& block)
{
    const auto* const ours = dynamic_cast<const queued_block*>(&block);
    return ours != nullptr ? ours->has_stopped() : is_done(block);
}

} // namespace

void OutletProbe::attach(basic_block& publisher)
{
    detach();
    std::set<basic_block*> seen = {&publisher};
    for (std::deque<basic_block*> open = {&publisher}; !open.empty(); open.pop_front()) {
        const pmt::pmt_t ports = open.front()->message_ports_out();
        for (size_t i = 0; i < pmt::length(ports); ++i) {
            const pmt::pmt_t output = pmt::vector_ref(ports, i);
            for (const auto& [block, port] : subscribers(*open.front(), output)) {
                if (is_left_over(*block)) {
                    open.front()->message_port_unsub(output, pmt::cons(block->alias_pmt(), port));
                    continue;
                }
                if (!seen.insert(block.get()).second)
                    continue;
                open.push_back(block.get());
                const auto encoder = std::dynamic_pointer_cast<packet_encoder>(block);
                if (encoder && !encoder_)
                    encoder_ = encoder;
                else
                    queues_.emplace_back(block, port);
            }
        }
    }
}

void OutletProbe::detach()
{
    queues_.clear();
    encoder_.reset();
    own_places_.clear();
}

bool OutletProbe::is_closed() const
{
    return encoder_ && is_done(*encoder_);
}

kernel::Outlet OutletProbe::look()
{
    const kernel::LinkFormat& link = encoder_ ? encoder_->link() : link_;
    const kernel::Mode mode = encoder_ ? encoder_->mode() : link.transmitter().mode;
    const int frame_bytes = std::min(link.frame_bytes(mode), kernel::AirFormat::max_packet_bytes);
    // Where frames are small, a packet takes several, and then has a CRC of its own.
    int frames = 1;
    int packet_bytes = frame_bytes;
    while (packet_bytes < kernel::DatagramPacker::min_packet_bytes)
        packet_bytes = ++frames * frame_bytes - kernel::AirFormat::crc_bytes;

    size_t queued = 0;
    for (const auto& [block, port] : queues_)
        queued = std::max(queued, block->nmsgs(port));
    uint64_t encoded = 0;
    size_t free_places = SIZE_MAX;
    Buffered buffered;
    if (encoder_) {
        std::map<std::string, uint64_t> counts = encoder_->counters();
        queued += counts["queued"];
        encoded = counts["sent"];
        buffered = buffered_after(*encoder_, 1.0 / link.stacked_frame().data_cells(), false);
        // Each block on the way may hold one packet that is in no queue.
        const size_t unseen = std::min(queues_.size() + 1, encoder_->queue_limit() - 1);
        free_places = encoder_->queue_limit() - std::min(queued + unseen, encoder_->queue_limit());
    }
    const double packets = static_cast<double>(queued) + buffered.frames / frames;
    last_place_ = static_cast<double>(encoded + queued);
    while (static_cast<double>(own_places_.size()) > packets ||
           (!own_places_.empty() && own_places_.front() <= last_place_ - packets))
        own_places_.pop_front();

    const double rate_hz = link.settings().sample_rate_hz;
    const double packet_s =
        frames * (link.burst_samples() + static_cast<double>(buffered.gap)) / rate_hz;
    return {packet_bytes, packet_s, packets * packet_s + buffered.samples / rate_hz,
            own_places_.size(), free_places};
}

uint64_t random_identity()
{
    std::random_device device;
    return uint64_t{device()} << 32 | device();
}

} // namespace gr::otfs
