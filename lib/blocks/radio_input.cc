// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_input.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::otfs {

radio_input::radio_input(const kernel::Resampler::Settings& settings, std::optional<bool> is_live,
                         int antennas)
    : radio_block(settings, antennas, settings.in_rate_hz, is_live, "otfs_radio_input",
                  {"overflows"}),
      timeline_(settings.in_rate_hz)
{
    // A block's only say in the buffer before it: GNU Radio makes that twice its decimation. The
    // scheduler has no other use for the rate of a block that moves its own tags.
    set_relative_rate(1, source_buffer_items / 2);
}

bool radio_input::start()
{
    timeline_ = Timeline(resampling().settings().in_rate_hz);
    arrived_ = 0;
    started_s_ = now_s();
    missing_ = 0;
    given_up_ = 0;
    return radio_block::start();
}

bool radio_input::finds_radio() const
{
    return has_radio_source(*this);
}

void radio_input::report_overflow(uint64_t samples, const char* cause)
{
    count("lost_samples", samples);
    report("overflows", "overflow: lost " + duration_of(samples) + " of samples, " + cause);
}

/// Looks at all that is waiting, so that a backlog in the buffer does not pass for a loss.
void radio_input::note_arrivals(uint64_t end)
{
    timeline_.forget_before(static_cast<int64_t>(nitems_read(0)));
    get_tags_in_range(arrived_tags_, 0, std::max(arrived_, nitems_read(0)), end);
    arrived_ = end;
    for (const tag_t& tag : arrived_tags_) {
        const auto sample = static_cast<int64_t>(tag.offset);
        const int64_t gap = timeline_.note(tag, sample);
        // A jump for which there has been no time means that the radio's clock was set.
        const double stream_s =
            static_cast<double>(sample + missing_ + gap) / resampling().settings().in_rate_hz;
        if (gap > 0 && !(is_live() && stream_s > 1.001 * (now_s() - started_s_) + 0.1)) {
            missing_ += gap;
            report_overflow(gap, "by the radio's time stamps");
        }
    }
    if (const uint64_t lost = watch_clock(static_cast<int64_t>(end) + missing_); lost > 0)
        report_overflow(lost, "by the computer's clock");
}

/// A source whose buffer is nearly full reads in small pieces, and a HackRF's driver then repeats
/// old samples. One clean gap also spoils fewer frames than the driver's many.
void radio_input::give_up_backlog(const Input& input)
{
    const auto capacity = static_cast<size_t>(detail()->input(0)->max_possible_items_available());
    // A buffer that is older than this block is still small, and is often that full.
    if (!is_live() || capacity <= source_buffer_items / 2 || input.count <= capacity / 4 * 3)
        return;
    // If the source has had to wait, what its driver holds is out of order already. That is up to
    // 16 transfers of a HackRF.
    const bool has_waited = capacity - input.count < hackrf_transfer;
    const size_t count =
        has_waited ? input.count + 16 * hackrf_transfer : input.count - capacity / 4;
    given_up_ = input.offset + count;
    report_overflow(count, "because the receiver is too slow");
}

void radio_input::skip(std::vector<Input>& inputs, size_t count)
{
    if (count == 0)
        return;
    for (const tag_t& tag : tags_ahead(inputs[0], count))
        if (!pmt::eqv(tag.key, keys().rx_time))
            move_tag(tag, 0);
    take_samples(inputs, count);
    has_skipped_ = true;
}

void radio_input::stamp(const Input& input)
{
    const auto next = static_cast<int64_t>(input.offset);
    if (const auto time = timeline_.time_of(next, next)) {
        tag_t tag;
        tag.key = keys().rx_time;
        tag.value = from_time(*time);
        tag.srcid = alias_pmt();
        move_tag(tag, 0);
    }
}

bool radio_input::step(std::vector<Input>& inputs)
{
    Input& input = inputs[0];
    if (is_ignoring_)
        skip(inputs, input.count);
    if (input.offset >= given_up_)
        give_up_backlog(input);
    if (input.offset < given_up_)
        skip(inputs, std::min<uint64_t>(input.count, given_up_ - input.offset));
    if (input.count > 0 && std::exchange(has_skipped_, false))
        stamp(input);
    for (int antenna = 0; antenna < static_cast<int>(inputs.size()); ++antenna)
        measure(antenna, reinterpret_cast<const gr_complex*>(inputs[antenna].data),
                std::min(input.count, chunk()));
    return resampler::step(inputs);
}

int radio_input::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& input_items,
                              gr_vector_void_star& output_items)
{
    note_arrivals(nitems_read(0) + ninput_items[0]);
    const int result =
        radio_block::general_work(noutput_items, ninput_items, input_items, output_items);
    publish_status();
    return result;
}

} // namespace gr::otfs
