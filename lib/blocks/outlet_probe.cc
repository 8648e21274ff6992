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

} // namespace

void OutletProbe::attach(basic_block& publisher)
{
    detach();
    std::set<basic_block*> seen = {&publisher};
    for (std::deque<basic_block*> open = {&publisher}; !open.empty(); open.pop_front()) {
        const pmt::pmt_t ports = open.front()->message_ports_out();
        for (size_t i = 0; i < pmt::length(ports); ++i)
            for (const auto& [block, port] :
                 subscribers(*open.front(), pmt::vector_ref(ports, i))) {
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

void OutletProbe::detach()
{
    queues_.clear();
    encoder_.reset();
}

bool OutletProbe::is_closed() const
{
    return encoder_ && encoder_->detail() && encoder_->detail()->done();
}

kernel::Outlet OutletProbe::look() const
{
    const kernel::LinkFormat& link = encoder_ ? encoder_->link() : link_;
    const kernel::Mode mode = encoder_ ? encoder_->mode() : link.transmitter().mode;
    const int frame_bytes = std::min(link.frame_bytes(mode), kernel::AirFormat::max_packet_bytes);
    // Where frames are small, a packet takes several, and then has a CRC of its own.
    int frames = 1;
    int packet_bytes = frame_bytes;
    while (packet_bytes < kernel::DatagramPacker::min_packet_bytes)
        packet_bytes = ++frames * frame_bytes - kernel::AirFormat::crc_bytes;

    double packets = 0;
    for (const auto& [block, port] : queues_)
        packets = std::max(packets, static_cast<double>(block->nmsgs(port)));
    Buffered buffered;
    if (encoder_) {
        buffered = buffered_after(*encoder_, 1.0 / link.frame().data_cells(), false);
        packets += static_cast<double>(encoder_->counters()["queued"]) + buffered.frames / frames;
    }
    const double rate_hz = link.settings().sample_rate_hz;
    const double packet_s =
        frames * (link.burst_samples() + static_cast<double>(buffered.gap)) / rate_hz;
    return {packet_bytes, packet_s, packets * packet_s + buffered.samples / rate_hz,
            static_cast<size_t>(packets)};
}

uint64_t random_identity()
{
    std::random_device device;
    return uint64_t{device()} << 32 | device();
}

} // namespace gr::otfs
