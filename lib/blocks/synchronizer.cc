// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/synchronizer.h>

#include "blocks/found_frame.h"
#include "blocks/frame_info.h"
#include "blocks/live_input.h"
#include "blocks/timeline.h"
#include "kernel/core/stage_clock.h"
#include "kernel/sync/frame_filter.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::otfs {
namespace {

/// Enough that a live source goes on while one frame takes long, and that the receiver's threads
/// have work while this one waits for a core.
long many_frames(const kernel::AirFormat& format)
{
    return 4 + (1L << 18) / format.frame().length();
}

} // namespace

synchronizer::sptr synchronizer::make(const kernel::LinkFormat& link)
{
    return gnuradio::make_block_sptr<synchronizer>(link);
}

synchronizer::sptr synchronizer::make_with(const kernel::LinkFormat& link, bool suppresses,
                                           std::optional<bool> is_live, int antennas)
{
    return gnuradio::make_block_sptr<synchronizer>(link, suppresses, is_live, antennas);
}

synchronizer::synchronizer(const kernel::LinkFormat& link) : synchronizer(link, true, {}) {}

synchronizer::synchronizer(const kernel::LinkFormat& link, bool suppresses,
                           std::optional<bool> is_live, int antennas)
    : queued_block("otfs_synchronizer", antenna_ports(antennas), complex_ports(1, 1),
                   {"samples", "unusable_samples", "preambles", "jammed_samples",
                    "jammed_band_samples", "shed_frames"}),
      synchronizer_(link, suppresses, antennas),
      sample_rate_hz_(link.symbol_rate_hz() * link.samples_per_symbol()), format_(link),
      tolerated_delay_s_(tolerated_delay_s(link)), is_live_(is_live),
      timeline_(std::make_unique<Timeline>(sample_rate_hz_))
{
    // The receiver's threads need several frames at once, however long those are.
    const long frames = is_live.value_or(false) ? many_frames(link) : 4;
    set_min_output_buffer(
        0, std::max(min_output_buffer(0), frames * antennas * link.frame().length()));
    read_antennas_in_step();
}

synchronizer::~synchronizer() = default;

void synchronizer::hand_over_by_reference()
{
    raw_samples_ = kernel::FrameFilter(format_).raw_samples();
    set_min_output_buffer(0, many_frames(format_) * FoundFrame::items);
}

bool synchronizer::start()
{
    const bool is_live = is_live_ ? *is_live_ : has_live_source(*this);
    pace_ = is_live ? std::make_unique<Pace>(sample_rate_hz_) : nullptr;
    synchronizer_.shed_overlapped_frames(false);
    timeline_->interrupt(samples_);
    if (const std::optional<std::string> advice = advice_on_source_buffer(*this))
        d_logger->warn("{:s}", *advice);
    return queued_block::start();
}

int synchronizer::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const double started = kernel::thread_seconds();
    const int result =
        queued_block::general_work(noutput_items, ninput_items, input_items, output_items);
    update_counters();
    seconds_ = seconds_ + (kernel::thread_seconds() - started);
    return result;
}

void synchronizer::update_counters()
{
    set_count("unusable_samples", synchronizer_.unusable_samples());
    const kernel::Jamming jammed = synchronizer_.jammed_samples();
    set_count("jammed_samples", static_cast<uint64_t>(jammed.time));
    set_count("jammed_band_samples", static_cast<uint64_t>(jammed.band));
    for (; reported_shed_frames_ < synchronizer_.shed_frames(); ++reported_shed_frames_) {
        count("preambles");
        report("shed_frames", "behind the source: dropped a frame that others overlap");
    }
}

void synchronizer::note_times(const Input& input, size_t samples)
{
    timeline_->forget_before(samples_ - search_delay(format_.burst_samples()));
    get_tags_in_range(tags_, 0, input.offset, input.offset + samples);
    for (const tag_t& tag : tags_)
        timeline_->note(tag, samples_ + static_cast<int64_t>(tag.offset - input.offset));
}

bool synchronizer::emit_next_frame()
{
    const kernel::SyncedFrame* frame =
        raw_samples_ ? synchronizer_.next_raw() : synchronizer_.next();
    if (frame == nullptr)
        return false;
    kernel::Measurements measured = frame->measured;
    measured.rx_time =
        timeline_->time_of(measured.sample, measured.sample + stamp_reach(format_, *frame));
    if (raw_samples_) {
        const auto found = std::make_shared<FoundFrame>(*frame, *raw_samples_);
        found->measured = measured;
        if (pace_)
            found->due_s = pace_->due_s();
        emit_tag(0, keys().frame, pmt::make_dict());
        emit_tag(0, keys().found, found);
        emit<gr_complex>(0, FoundFrame::items);
    } else {
        emit_symbols(*frame, measured);
    }
    count("preambles");
    return true;
}

void synchronizer::emit_symbols(const kernel::SyncedFrame& frame, kernel::Measurements measured)
{
    const size_t length = frame.symbols.size();
    measured.antennas = 1;
    pmt::pmt_t info =
        pmt::dict_delete(with_measurements(pmt::make_dict(), measured), keys().snr_db);
    if (frame.measured.antennas > 1)
        info = pmt::dict_add(info, keys().antennas, pmt::from_long(frame.measured.antennas));
    if (frame.measured.cfo_is_ambiguous)
        info = pmt::dict_add(info, keys().cfo_is_ambiguous, pmt::from_long(1));
    if (pace_)
        info = pmt::dict_add(info, keys().due_s, pmt::from_double(pace_->due_s()));
    emit_tag(0, keys().frame, info);
    emit_tag(0, keys().packet_len, pmt::from_long(static_cast<long>(length)));
    if (!frame.received.empty())
        emit_tag(0, keys().received, pmt::init_c32vector(length, frame.received));
    std::copy_n(frame.symbols.data(), length, emit<gr_complex>(0, length));
}

bool synchronizer::step(std::vector<Input>& inputs)
{
    if (emit_next_frame())
        return true;
    Input& input = inputs[0];
    const size_t samples = std::min<size_t>(input.count, 1 << 13);
    if (samples == 0)
        return false;
    note_times(input, samples);
    synchronizer_.push(take_samples(inputs, samples), samples);
    samples_ += static_cast<int64_t>(samples);
    count("samples", samples);
    if (pace_) {
        pace_->advance(samples);
        synchronizer_.shed_overlapped_frames(now_s() - pace_->due_s() > tolerated_delay_s_);
        // A full buffer may only be a small one, behind which more is waiting.
        const buffer_reader_sptr reader = detail()->input(0);
        const auto unread = static_cast<uint64_t>(reader->items_available());
        if (items_waiting() == 0 &&
            unread < static_cast<uint64_t>(reader->max_possible_items_available()) / 2)
            pace_->catch_up();
    }
    return true;
}

void synchronizer::end_of_input()
{
    synchronizer_.finish();
}

} // namespace gr::otfs
