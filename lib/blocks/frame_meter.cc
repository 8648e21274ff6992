// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_meter.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"
#include "blocks/receiver_threads.h"
#include "blocks/snapshot.h"

#include <cstring>

namespace gr::otfs {
namespace {

using kernel::FrameRecord;

/// A power of two, since GNU Radio makes a buffer a whole number of both items and pages.
int record_size(const std::vector<kernel::LinkFormat>& links)
{
    kernel::require(!links.empty() && links.size() <= kernel::PatternLabel::max_links, "there are ",
                    links.size(), " links: give 1 to ", kernel::PatternLabel::max_links);
    size_t size = 1;
    for (const kernel::LinkFormat& link : links) {
        const kernel::ChannelSampler sampler(link);
        while (size < sizeof(FrameRecord) + sizeof(gr_complex) * sampler.rows() * sampler.taps())
            size *= 2;
    }
    return static_cast<int>(size);
}

int threads_for(const std::vector<kernel::LinkFormat>& links, int asked)
{
    int threads = std::numeric_limits<int>::max();
    for (const kernel::LinkFormat& link : links)
        threads = std::min(threads, receiver_threads(link, asked));
    return threads;
}

double system_time_s()
{
    return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch())
        .count();
}

} // namespace

frame_meter::frame_meter(const std::vector<kernel::LinkFormat>& links,
                         const std::vector<int>& readers, double snapshot_rate_hz, int threads,
                         int antennas)
    : queued_block(
          "otfs_frame_meter", antenna_ports(antennas), io_signature::make(1, 1, record_size(links)),
          {"samples", "unusable_samples", "preambles", "good_frames", "bad_payloads", "bad_headers",
           "unsupported_headers", "mirrored_frames", "jammed_samples", "jammed_band_samples",
           "packets", "payload_bytes", "lost_packets", "snapshots", "shed_retries", "shed_frames"}),
      links_(links), readers_of_links_(readers), meters_(threads_for(links, threads)),
      sample_rate_hz_(links[0].settings().sample_rate_hz), timeline_(sample_rate_hz_),
      snapshots_(*this, snapshot_rate_hz, [this] { count("snapshots"); }),
      pool_(this->threads(), frames_in_pool(this->threads()),
            [this](Job& job, int worker) { measure(job, worker); })
{
    kernel::require(readers.size() == links.size(), "give one reader for each link");
    for (int link = 0; link < static_cast<int>(links.size()); ++link) {
        const int reader = readers[link];
        kernel::require(reader >= 0 && reader <= link && readers[reader] == reader &&
                            links[reader].stacked_frame().cells() ==
                                links[link].stacked_frame().cells(),
                        "link ", link, " cannot be read by link ", reader);
        longest_burst_ = std::max<int64_t>(longest_burst_, links[link].burst_samples());
        if (reader == link)
            readers_.push_back(
                {link, std::make_unique<kernel::Synchronizer>(links[link], false, antennas)});
    }
    for (auto& meters : meters_)
        meters.resize(readers_.size());
    constexpr long buffer_bytes = 1 << 20;
    set_min_output_buffer(0, std::max(buffer_bytes / item_size(), 4L));
    read_antennas_in_step();
}

bool frame_meter::start()
{
    has_radio_ = has_live_source(*this);
    timeline_.interrupt(samples_);
    if (const std::optional<std::string> advice = advice_on_source_buffer(*this))
        d_logger->warn("{:s}", *advice);
    snapshots_.start();
    return queued_block::start();
}

bool frame_meter::stop()
{
    snapshots_.stop();
    pool_.finish();
    snapshots_.publish_final_counts();
    return queued_block::stop();
}

/// `found_at` is how far into the job's burst its time stamp may lie.
void frame_meter::submit(int reader, int64_t found_at)
{
    Job& job = pool_.next();
    kernel::Measurements& measured = job.frame.measured;
    measured.rx_time = timeline_.time_of(measured.sample, measured.sample + found_at);
    job.reader = reader;
    job.host_s =
        system_time_s() - static_cast<double>(samples_ - measured.sample) / sample_rate_hz_;
    job.wants_snapshot = reader == 0 && snapshots_.claim_turn();
    pool_.submit();
}

bool frame_meter::submit_frame()
{
    for (size_t reader = 0; reader < readers_.size(); ++reader) {
        if (const kernel::SyncedFrame* frame = readers_[reader].synchronizer->next()) {
            pool_.next().frame = *frame;
            submit(static_cast<int>(reader), stamp_reach(links_[readers_[reader].link], *frame));
            return true;
        }
    }
    return false;
}

void frame_meter::search(std::vector<Input>& inputs)
{
    const Input& input = inputs[0];
    const size_t samples = std::min<size_t>(input.count, 1 << 13);
    timeline_.forget_before(samples_ - search_delay(longest_burst_));
    get_tags_in_range(tags_, 0, input.offset, input.offset + samples);
    for (const tag_t& tag : tags_)
        timeline_.note(tag, samples_ + static_cast<int64_t>(tag.offset - input.offset));
    const auto taken = take_samples(inputs, samples);
    for (const Reader& reader : readers_)
        reader.synchronizer->push(taken, samples);
    samples_ += static_cast<int64_t>(samples);

    const kernel::Synchronizer& first = *readers_[0].synchronizer;
    // Between its own frames, a synchroniser takes those of another format for interference.
    kernel::Jamming jammed = readers_.size() == 1 ? first.jammed_samples() : kernel::Jamming{};
    jammed.add(jammed_in_frames_, 1);
    count("samples", samples);
    set_count("unusable_samples", first.unusable_samples());
    set_count("jammed_samples", static_cast<uint64_t>(jammed.time));
    set_count("jammed_band_samples", static_cast<uint64_t>(jammed.band));
}

// As frame_receiver does, this leaves frames in the pool only if input is waiting.
bool frame_meter::step(std::vector<Input>& inputs)
{
    if (const Job* job = pool_.take()) {
        deliver(*job);
        return true;
    }
    if (boost::this_thread::interruption_requested())
        return false;
    if (!pool_.is_full()) {
        if (submit_frame())
            return true;
        if (samples_ > next_tick_) {
            next_tick_ = samples_ + std::llround(sample_rate_hz_ / 10);
            pool_.next().frame.measured = {samples_};
            submit(-1, 0);
            return true;
        }
        if (inputs[0].count > 0) {
            search(inputs);
            return true;
        }
        if (pool_.is_empty() || items_waiting() > 0)
            return false;
    }
    pool_.help();
    return true;
}

void frame_meter::end_of_input()
{
    for (const Reader& reader : readers_)
        reader.synchronizer->finish();
    next_tick_ = 0;
}

void frame_meter::measure(Job& job, int worker) noexcept
{
    job.error.reset();
    job.snapshot = nullptr;
    job.taps.clear();
    job.record.emplace().sample = job.frame.measured.sample;
    if (job.reader < 0)
        return;
    try {
        const int link = readers_[job.reader].link;
        std::unique_ptr<kernel::FrameMeter>& meter = meters_[worker][job.reader];
        if (!meter)
            meter = std::make_unique<kernel::FrameMeter>(links_, readers_of_links_, link);
        job.record = meter->measure(job.frame, job.taps);
        // With several readers, a frame without a header may be another's.
        if (job.wants_snapshot && job.record &&
            (meter->frame().has_header() || readers_.size() == 1))
            job.snapshot = make_snapshot(meter->receiver(), meter->frame(), links_[link]);
    } catch (const std::exception& error) {
        job.error = error.what();
    }
}

void frame_meter::count_frame(const FrameRecord& record)
{
    const std::array names = {"good_frames", "bad_payloads", "bad_headers", "unsupported_headers"};
    count("preambles");
    count(names.at(record.kind));
    count("mirrored_frames", record.mirrored);
    if (record.kind == FrameRecord::ok) {
        count("packets");
        count("payload_bytes", kernel::PatternEncoder::packet_bytes(links_[record.link]));
    }
    if (record.kind != FrameRecord::bad_header || readers_.size() == 1)
        jammed_in_frames_.add({record.jammed_time, record.jammed_band},
                              links_[record.reader].burst_samples());
}

void frame_meter::deliver(const Job& job)
{
    if (job.error)
        report("errors", *job.error);
    if (job.error || !job.record)
        return;
    FrameRecord record = *job.record;
    record.host_s = job.host_s;
    if (const auto& time = job.frame.measured.rx_time) {
        record.rx_seconds = static_cast<double>(time->seconds);
        record.rx_fraction = time->fraction;
    }
    char* const item = emit<char>(0, item_size());
    std::memcpy(item, &record, sizeof(record));
    std::copy(job.taps.begin(), job.taps.end(),
              reinterpret_cast<gr_complex*>(item + sizeof(record)));
    if (record.kind == FrameRecord::tick)
        return;
    count_frame(record);
    if (job.snapshot)
        snapshots_.publish(job.snapshot);
    else
        snapshots_.note_unshown_frame();
}

} // namespace gr::otfs
