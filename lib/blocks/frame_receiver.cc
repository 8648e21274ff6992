// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_receiver.h>

#include "blocks/found_frame.h"
#include "blocks/frame_info.h"
#include "blocks/load_shedder.h"
#include "blocks/ordered_pool.h"
#include "blocks/receiver_threads.h"
#include "blocks/snapshot.h"
#include "blocks/snapshot_port.h"
#include "kernel/core/stage_clock.h"
#include "kernel/sync/frame_filter.h"

#include <utility>

namespace gr::otfs {

struct frame_receiver::Job {
    std::shared_ptr<const FoundFrame> found;
    bool wants_snapshot = false;

    kernel::ReceivedFrame frame;
    double filtering_seconds = 0;
    pmt::pmt_t snapshot;
    std::optional<std::string> error;
};

struct frame_receiver::Worker {
    explicit Worker(const kernel::LinkFormat& link) : filter(link), receiver(link) {}

    void receive(const FoundFrame& found, const kernel::Shedding& shedding, Job& job)
    {
        const gr_complex* symbols = found.values();
        filtered.measured = found.measured;
        job.filtering_seconds = 0;
        if (found.raw) {
            const double started = kernel::thread_seconds();
            filter.read(*found.raw, filtered);
            symbols = filtered.symbols.data();
            job.filtering_seconds = kernel::thread_seconds() - started;
        }
        job.frame = receiver.receive(symbols, filtered.measured, shedding);
    }

    kernel::FrameFilter filter;
    kernel::SyncedFrame filtered;
    kernel::FrameReceiver receiver;
};

struct frame_receiver::Pool : OrderedPool<Job> {
    using OrderedPool::OrderedPool;
};

frame_receiver::sptr frame_receiver::make(const kernel::LinkFormat& link, double snapshot_rate_hz,
                                          int threads)
{
    return gnuradio::make_block_sptr<frame_receiver>(link, snapshot_rate_hz, threads);
}

frame_receiver::frame_receiver(const kernel::LinkFormat& link, double snapshot_rate_hz, int threads)
    : packet_block("otfs_frame_receiver", sizeof(gr_complex), link,
                   {"bad_headers", "unsupported_headers", "mirrored_frames", "snapshots", "passes",
                    "rescued_frames", "abandoned_frames", "jammed_samples", "jammed_band_samples",
                    "shed_retries", "shed_frames"}),
      snapshots_(
          std::make_unique<SnapshotPort>(*this, snapshot_rate_hz, [this] { count("snapshots"); }))
{
    if (link.layers() > 1)
        set_count("rank_one_frames", 0);
    threads = receiver_threads(link, threads);
    shedder_ = std::make_unique<LoadShedder>(link, std::min(threads, usable_processors()));
    workers_.resize(threads);
    workers_[0] = std::make_unique<Worker>(link);
    pool_ = std::make_unique<Pool>(threads, frames_in_pool(threads),
                                   [this](Job& job, int worker) { receive(job, worker); });
}

frame_receiver::~frame_receiver() = default;

std::map<std::string, double> frame_receiver::stage_seconds()
{
    const std::scoped_lock lock(seconds_mutex_);
    return {{"demodulate", seconds_.demodulate},
            {"estimate", seconds_.estimate},
            {"detect", seconds_.detect},
            {"decode", seconds_.decode}};
}

double frame_receiver::filtering_seconds()
{
    const std::scoped_lock lock(seconds_mutex_);
    return filtering_seconds_;
}

void frame_receiver::note_tag(int /*port*/, const tag_t& tag)
{
    if (pmt::eqv(tag.key, keys().received) || pmt::eqv(tag.key, keys().found))
        announced_ = tag.value;
}

size_t frame_receiver::frame_items(int /*port*/, const pmt::pmt_t& info)
{
    received_ = std::exchange(announced_, nullptr);
    found_ = std::dynamic_pointer_cast<const FoundFrame>(received_);
    if (found_)
        return FoundFrame::items;
    const double antennas = number_in(info, keys().antennas).value_or(1);
    antennas_ = static_cast<int>(std::clamp<double>(antennas, 1, kernel::limits::antennas));
    const size_t items = static_cast<size_t>(antennas_) * link().frame().length();
    if (received_ && !(pmt::is_c32vector(received_) && pmt::length(received_) == items))
        received_ = nullptr;
    return items;
}

// The scheduler calls a block without stream outputs only while it has input. So this leaves
// frames in the pool only if input is waiting, and no packet is held back by a pause or the end.
bool frame_receiver::step(std::vector<Input>& inputs)
{
    deliver_finished_frames();
    if (boost::this_thread::interruption_requested())
        return false;
    const Input& input = inputs[0];
    // Taking frames in runs wakes the writer less often.
    is_draining_ = is_draining_ ? pool_->is_over_half_full() : pool_->is_full();
    if (!is_draining_) {
        const size_t before = input.count;
        submitted_ = false;
        if (frame_block::step(inputs)) {
            // A return to the scheduler frees the frames' space, so that the writer can go on.
            const bool is_run_over = pool_->is_full() || input.count <= before - input.count;
            return !(submitted_ && input.count > 0 && is_run_over);
        }
        if (pool_->is_empty() || items_waiting() > 0)
            return false;
    }
    pool_->help();
    return true;
}

bool frame_receiver::start()
{
    snapshots_->start();
    return packet_block::start();
}

bool frame_receiver::stop()
{
    snapshots_->stop();
    pool_->finish();
    deliver_finished_frames();
    snapshots_->publish_final_counts();
    return packet_block::stop();
}

std::shared_ptr<const FoundFrame> frame_receiver::frame_from_stream() const
{
    auto found = std::make_shared<FoundFrame>();
    size_t length = static_cast<size_t>(antennas_) * link().frame().length();
    const gr_complex* const symbols =
        received_ ? pmt::c32vector_elements(received_, length) : frame_data(0);
    found->append(symbols, length);
    found->due_s = number_in(frame_info(0), keys().due_s);
    found->measured = measurements_in(frame_info(0));
    found->measured.antennas = antennas_;
    return found;
}

void frame_receiver::process_frame()
{
    Job& job = pool_->next();
    job.found = found_ ? found_ : frame_from_stream();
    job.wants_snapshot = snapshots_->claim_turn();
    pool_->submit();
    submitted_ = true;
}

void frame_receiver::receive(Job& job, int worker) noexcept
{
    job.error.reset();
    try {
        std::unique_ptr<Worker>& own = workers_[worker];
        if (!own)
            own = std::make_unique<Worker>(link());
        const std::shared_ptr<const FoundFrame> found = std::move(job.found);
        const std::optional<double>& due_s = found->due_s;
        own->receive(*found, due_s ? shedder_->shedding_for(*due_s) : kernel::Shedding{}, job);
        if (due_s)
            shedder_->note(job.frame, worker);
        if (job.wants_snapshot)
            job.snapshot = make_snapshot(own->receiver, job.frame, link());
    } catch (const std::exception& error) {
        job.error = error.what();
    }
}

void frame_receiver::deliver_finished_frames()
{
    while (const Job* job = pool_->take()) {
        if (job->error) {
            report("errors", *job->error);
            continue;
        }
        count_frame(*job);
        deliver(job->frame);
        if (job->wants_snapshot)
            snapshots_->publish(job->snapshot);
        else
            snapshots_->note_unshown_frame();
    }
}

void frame_receiver::count_frame(const Job& job)
{
    const kernel::ReceivedFrame& frame = job.frame;
    if (frame.mirrored)
        count("mirrored_frames");
    count("passes", frame.passes);
    if (frame.passes > 1 && frame.status == kernel::FrameStatus::ok)
        count("rescued_frames");
    if (frame.is_rank_one)
        report("rank_one_frames",
               "lost a frame to a channel of rank one, which cannot carry two layers");
    if (frame.abandoned)
        count("abandoned_frames");
    if (frame.shed_payload)
        report("shed_frames", "behind the source: dropped a frame whose mode takes too long");
    else if (frame.shed_retries && frame.status != kernel::FrameStatus::ok)
        report("shed_retries", "behind the source: gave a failed frame no further pass");
    if (frame.jamming.time + frame.jamming.band > 0) {
        jammed_samples_.add(frame.jamming, link().burst_samples());
        set_count("jammed_samples", static_cast<uint64_t>(jammed_samples_.time));
        set_count("jammed_band_samples", static_cast<uint64_t>(jammed_samples_.band));
    }
    const std::scoped_lock lock(seconds_mutex_);
    seconds_ += frame.seconds;
    filtering_seconds_ += job.filtering_seconds;
}

} // namespace gr::otfs
