// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_output.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

namespace gr::otfs {
namespace {

/// A USRP's sink reports from a thread of its own for as long as it exists, and ends the process if
/// its subscriber has gone. So that is kept, until a later call finds the sink gone.
void outlive(const block_sptr& sink, const basic_block_sptr& subscriber)
{
    struct Kept {
        std::mutex mutex;
        std::multimap<basic_block_sptr, std::weak_ptr<gr::block>> sinks;
    };
    // Never destroyed, since a sink may still exist while the process exits.
    static Kept& kept = *new Kept;
    const std::scoped_lock lock(kept.mutex);
    for (auto at = kept.sinks.begin(); at != kept.sinks.end();) {
        const block_sptr known = at->second.lock();
        const bool is_needless = !known || (known == sink && at->first == subscriber);
        at = is_needless ? kept.sinks.erase(at) : std::next(at);
    }
    kept.sinks.emplace(subscriber, sink);
}

} // namespace

radio_output::radio_output(const kernel::Resampler::Settings& settings, std::optional<bool> is_live,
                           int64_t burst_samples, int antennas)
    : radio_block(settings, antennas, settings.out_rate_hz, is_live, "otfs_radio_output",
                  {"underruns", "late_bursts", "cut_bursts"}),
      burst_samples_(burst_samples)
{
    kernel::require(burst_samples >= 0 && burst_samples < 1e9 &&
                        resampling().output_at(burst_samples) <= 1 << 28,
                    "a burst of ", burst_samples, " samples is too long at ", settings.out_rate_hz,
                    " Hz: use a lower rate");
    if (burst_samples > 0)
        keep_bursts_whole(resampling().output_at(burst_samples) + 1);
    else // At a sound card's rate, the usual buffer would delay a packet by more than a second.
        for (int port = 0; port < antennas; ++port)
            set_min_output_buffer(
                port, std::min(min_output_buffer(port), std::lround(settings.out_rate_hz / 6)));
    message_port_register_in(events_port_);
    set_msg_handler(events_port_, [this](const pmt::pmt_t& message) { note_event(message); });
}

bool radio_output::start()
{
    if (!is_resumed())
        gathering_ = 0;
    ended_at_ = 0;
    for (const block_sptr& sink : radio_sinks(*this))
        if (pmt::is_pair(sink->message_subscribers(events_port_)))
            outlive(sink, shared_from_this());
    return radio_block::start();
}

bool radio_output::finds_radio() const
{
    return !radio_sinks(*this).empty();
}

int radio_output::uncertainty() const
{
    // A driver takes a whole write or none, so how much it holds depends on their sizes. A write is
    // mostly what one call gives.
    return detail()->output(0)->bufsize() / 4 * 3;
}

/// gr-uhd sends (uhd_async_msg . dictionary), whose event_code is a list of names.
void radio_output::note_event(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message))
        return;
    pmt::pmt_t names =
        pmt::dict_ref(as_dictionary(pmt::cdr(message)), pmt::intern("event_code"), pmt::PMT_NIL);
    for (; names && pmt::is_pair(names); names = pmt::cdr(names)) {
        const pmt::pmt_t symbol = pmt::car(names);
        const std::string name =
            symbol && pmt::is_symbol(symbol) ? pmt::symbol_to_string(symbol) : "";
        if (name == "underflow" || name == "underflow_in_packet") {
            sink_reports_ = true;
            count("underruns");
        } else if (name == "time_error") {
            count("late_bursts");
        }
    }
}

std::map<std::string, uint64_t> radio_output::counters()
{
    // The sink reports on the last bursts after this block's thread has ended.
    while (const pmt::pmt_t message = delete_head_nowait(events_port_))
        note_event(message);
    return radio_block::counters();
}

void radio_output::finish_output(int antenna, gr_complex* samples, size_t count)
{
    // Interpolation and rotation make new peaks, and a HackRF's driver wraps what passes 1.
    constexpr float peak = 0.99F;
    kernel::limit_samples(samples, peak, static_cast<ptrdiff_t>(count));
    measure(antenna, samples, count);
}

int64_t radio_output::length_at_output(int64_t input, int64_t length) const
{
    if (burst_samples_ == 0)
        return radio_block::length_at_output(input, length);
    // Every output within the burst's time, but none for an error of rounding.
    return std::llround(std::ceil(static_cast<double>(length) * resampling().ratio() - 1e-6));
}

/// 0 unless the tag begins a burst that can be held.
int64_t radio_output::burst_length(const tag_t& tag)
{
    constexpr double most_outputs = 1 << 24;
    const double length =
        pmt::eqv(tag.key, keys().packet_len) ? as_number(tag.value).value_or(0) : 0;
    const double longest = std::max(static_cast<double>(burst_samples_),
                                    most_outputs / std::max(1.0, resampling().ratio()));
    return length >= 1 && length <= longest ? std::llround(length) : 0;
}

void radio_output::send_burst()
{
    const int64_t length = std::exchange(gathering_, 0);
    const int64_t missing = length - resampling().inputs();
    if (missing > 0)
        report("cut_bursts", "filled a burst with zeros, since it lacked " +
                                 std::to_string(missing) + " samples");
    push_zeros(missing + tail_samples());
    pull(length_at_output(0, length));
}

bool radio_output::step_through_bursts(std::vector<Input>& inputs)
{
    const Input& input = inputs[0];
    size_t count = std::min(input.count, chunk());
    if (gathering_ > 0)
        count = std::min<size_t>(count, gathering_ - resampling().inputs());
    int64_t begins = 0;
    for (const tag_t& tag : tags_ahead(input, count)) {
        if (const int64_t length = burst_length(tag); length > 0 && tag.offset == input.offset)
            begins = length;
        else if (length > 0)
            count = std::min<size_t>(count, tag.offset - input.offset);
    }
    if (count == 0)
        return false;
    if (begins > 0 && gathering_ > 0) {
        send_burst();
        return true;
    }
    if (begins > 0) {
        restart();
        gathering_ = begins;
        count = std::min<size_t>(count, begins);
    }
    if (gathering_ > 0) {
        push(inputs, count);
        if (resampling().inputs() == gathering_)
            send_burst();
    } else if (resampling().changes_rate()) {
        // A sink with a length tag would drop what lies between bursts too.
        take_samples(inputs, count);
    } else {
        push(inputs, count);
        pull(count);
    }
    return true;
}

bool radio_output::step(std::vector<Input>& inputs)
{
    if (judged_samples() < ended_at_) {
        // Zeros keep a late stream going until the watch can tell whether it had an underrun.
        push_zeros(chunk());
        pull(resampling().ready());
        return true;
    }
    return burst_samples_ > 0 ? step_through_bursts(inputs) : resampler::step(inputs);
}

void radio_output::end_of_input()
{
    if (gathering_ > 0)
        send_burst();
    if (is_live() && burst_samples_ == 0)
        ended_at_ = static_cast<int64_t>(nitems_written(0));
}

int radio_output::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const int result =
        radio_block::general_work(noutput_items, ninput_items, input_items, output_items);
    if (burst_samples_ == 0) {
        const uint64_t lost = watch_clock(static_cast<int64_t>(nitems_written(0)));
        count("lost_samples", lost);
        if (lost > 0 && !sink_reports_)
            report("underruns", "underrun: the radio had no samples for " + duration_of(lost));
    }
    publish_status();
    return result;
}

} // namespace gr::otfs
