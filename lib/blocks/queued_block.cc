// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/queued_block.h>

#include "blocks/frame_info.h"
#include "blocks/subscribers.h"
#include "blocks/unread_output.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::otfs {

queued_block::queued_block(const std::string& name, const io_signature::sptr& inputs,
                           const io_signature::sptr& outputs,
                           const std::vector<std::string>& counter_names)
    : gr::block(name, inputs, outputs), queues_(outputs->max_streams())
{
    set_tag_propagation_policy(TPP_DONT);
    // Large buffers let neighbours hand over several frames for each wake-up.
    constexpr long buffer_items = 1 << 16;
    // The overload for all ports would log a line to standard output.
    for (int port = 0; port < outputs->max_streams(); ++port)
        set_min_output_buffer(port, buffer_items);
    counters_["errors"] = 0;
    for (const std::string& counter : counter_names)
        counters_[counter] = 0;
}

std::map<std::string, uint64_t> queued_block::counters()
{
    const std::scoped_lock lock(counters_mutex_);
    return counters_;
}

void queued_block::count(const std::string& name, uint64_t increase)
{
    const std::scoped_lock lock(counters_mutex_);
    counters_[name] += increase;
}

void queued_block::set_count(const std::string& name, uint64_t value)
{
    const std::scoped_lock lock(counters_mutex_);
    counters_[name] = value;
}

void queued_block::report(const std::string& name, const std::string& message, uint64_t increase)
{
    std::unique_lock lock(counters_mutex_);
    const uint64_t total = counters_[name] += increase;
    const auto now = std::chrono::steady_clock::now();
    const auto [last, first_time] = last_logged_.emplace(name, Logged{now, false});
    last->second.is_outdated = !first_time && now - last->second.time <= std::chrono::seconds(1);
    if (last->second.is_outdated)
        return;
    last->second.time = now;
    lock.unlock();
    d_logger->warn("{:s} ({:s}: {:d})", message, name, total);
}

void queued_block::report_total(const std::string& name, const std::string& message)
{
    d_logger->warn("{:s}", message);
    const std::scoped_lock lock(counters_mutex_);
    last_logged_.erase(name);
}

void queued_block::publish(const pmt::pmt_t& message)
{
    for (const Subscriber& subscriber : subscribers(*this, keys().out))
        if (!is_done(*subscriber.block))
            subscriber.block->_post(subscriber.port, message);
}

bool queued_block::is_resumed() const
{
    if (!detail())
        throw std::runtime_error(name() + " is in no running flowgraph: connect it, and call "
                                          "start() of the gr.top_block");
    return last_detail_.lock() == detail();
}

void queued_block::remember_end_of_messages()
{
    if (is_resumed() && finished())
        _post(keys().system, done_message());
}

bool queued_block::check_topology(int /*ninputs*/, int noutputs)
{
    if (has_stopped_.exchange(false) && detail())
        for (int port = 0; port < std::min(noutputs, detail()->noutputs()); ++port)
            unread_.push_back(std::make_shared<UnreadOutput>(*detail()->output(port)));
    return true;
}

bool queued_block::start()
{
    // The scheduler lets no block work before all have started.
    if (is_resumed())
        for (size_t port = 0; port < unread_.size(); ++port)
            unread_[port]->restore(*detail()->output(port));
    unread_.clear();
    last_detail_ = detail();
    ended_ = false;
    if (burst_items_ > 0)
        set_min_noutput_items(
            static_cast<int>(std::min<size_t>(burst_items_, detail()->output(0)->bufsize() / 2)));
    // The scheduler notes each new buffer's size as the port's maximum. On the next run it would
    // take that for the user's wish, ignore the minimum, and warn of the smaller buffer. A size
    // below the minimum really is the user's.
    for (int port = 0; port < detail()->noutputs(); ++port)
        if (max_output_buffer(port) >= min_output_buffer(port))
            set_max_output_buffer(port, -1);
    return gr::block::start();
}

bool queued_block::stop()
{
    has_stopped_ = true;
    const std::scoped_lock lock(counters_mutex_);
    for (auto& [name, logged] : last_logged_)
        if (std::exchange(logged.is_outdated, false))
            d_logger->warn("{:s}: {:d} in all", name, counters_[name]);
    return gr::block::stop();
}

void queued_block::keep_bursts_whole(size_t items)
{
    // The scheduler offers half a buffer at most.
    constexpr size_t largest_buffer = 1 << 23;
    burst_items_ = items;
    for (int port = 0; port < static_cast<int>(queues_.size()); ++port)
        set_min_output_buffer(port,
                              std::max(min_output_buffer(port),
                                       static_cast<long>(std::min(3 * items, largest_buffer))));
}

char* queued_block::grow(int port, size_t bytes)
{
    Queue& queue = queues_[port];
    queue.filled += bytes;
    if (queue.filled > queue.bytes.size())
        queue.bytes.resize(queue.filled);
    return queue.bytes.data() + queue.filled - bytes;
}

void queued_block::emit_tag(int port, const pmt::pmt_t& key, const pmt::pmt_t& value, uint64_t skip)
{
    tag_t tag;
    tag.key = key;
    tag.value = value;
    tag.srcid = alias_pmt();
    pass_tag(port, tag, skip);
}

void queued_block::pass_tag(int port, const tag_t& tag, uint64_t skip)
{
    tag_t placed = tag;
    placed.offset = queues_[port].filled / output_signature()->sizeof_stream_item(port) + skip;
    auto& tags = queues_[port].tags;
    tags.insert(std::upper_bound(tags.begin(), tags.end(), placed, tag_t::offset_compare), placed);
}

void queued_block::discard_output()
{
    for (Queue& queue : queues_)
        queue = {};
}

bool queued_block::is_connected(int output_port) const
{
    return output_port < detail()->noutputs();
}

bool queued_block::has_output() const
{
    return std::any_of(queues_.begin(), queues_.end(), [](const Queue& q) { return q.filled > 0; });
}

kernel::PerAntenna<const gr_complex*> queued_block::take_samples(std::vector<Input>& inputs,
                                                                 size_t count)
{
    kernel::PerAntenna<const gr_complex*> samples{};
    for (size_t port = 0; port < inputs.size(); ++port)
        samples.at(port) = inputs[port].take<gr_complex>(count);
    return samples;
}

/// The first, or among antennas the one with the fewest items.
int queued_block::pacing_input() const
{
    const auto lead_of = [this](int port) {
        // Once a writer is done, its count is final.
        const bool goes_on = !detail()->input(port)->done();
        return std::pair(detail()->input(port)->items_available(), goes_on);
    };
    int pacing = 0;
    for (int port = 1; reads_in_step_ && port < detail()->ninputs(); ++port)
        if (lead_of(port) < lead_of(pacing))
            pacing = port;
    return pacing;
}

uint64_t queued_block::items_waiting() const
{
    const int port = pacing_input();
    return detail()->nitems_read(port) + detail()->input(port)->items_available() -
           inputs_[port].offset;
}

bool queued_block::input_has_ended() const
{
    return !ended_ && detail()->ninputs() > 0 && detail()->input(pacing_input())->done();
}

void queued_block::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    // The scheduler ends a block that asks for more than a finished input has, so ask for nothing
    // while there is output to pass on or the end is still to be handled.
    std::fill(required.begin(), required.end(), 0);
    if (required.empty() || has_output() || (!queues_.empty() && input_has_ended()))
        return;
    const int port = awaited_input();
    if (port >= 0)
        required[port] = 1;
}

void queued_block::drain(int port, void* out, int space)
{
    Queue& queue = queues_[port];
    const size_t item_size = output_signature()->sizeof_stream_item(port);
    const size_t waiting = (queue.filled - queue.sent) / item_size;
    const size_t items = std::min<size_t>(space - produced_[port], waiting);
    // The next call has room for a whole burst, unless the user has limited that.
    if (items == 0 || (items < waiting && burst_items_ > 0 && produced_[port] > 0))
        return;
    const uint64_t first = queue.sent / item_size;
    for (; !queue.tags.empty() && queue.tags.front().offset < first + items;
         queue.tags.pop_front()) {
        tag_t tag = queue.tags.front();
        tag.offset += nitems_written(port) + produced_[port] - first;
        add_item_tag(port, tag);
    }
    std::memcpy(static_cast<char*>(out) + produced_[port] * item_size, &queue.bytes[queue.sent],
                items * item_size);
    produced_[port] += static_cast<int>(items);
    queue.sent += items * item_size;
    if (queue.sent == queue.filled) {
        for (tag_t& tag : queue.tags)
            tag.offset -= first + items;
        queue.sent = queue.filled = 0;
    }
}

bool queued_block::try_step()
{
    try {
        if (step(inputs_))
            return true;
        if (!input_has_ended() || items_waiting() > inputs_[0].count)
            return false;
        ended_ = true;
        end_of_input();
    } catch (const std::exception& error) {
        discard_output();
        report("errors", error.what());
    }
    return true;
}

int queued_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const auto ninputs = static_cast<int>(input_items.size());
    const auto noutputs = static_cast<int>(output_items.size());
    if (reads_in_step_)
        std::fill(ninput_items.begin(), ninput_items.end(),
                  *std::min_element(ninput_items.begin(), ninput_items.end()));
    inputs_.clear();
    for (int port = 0; port < ninputs; ++port)
        inputs_.push_back({static_cast<const char*>(input_items[port]),
                           static_cast<size_t>(input_signature()->sizeof_stream_item(port)),
                           static_cast<size_t>(ninput_items[port]), nitems_read(port)});
    produced_.assign(noutputs, 0);
    do {
        for (int port = 0; port < noutputs; ++port)
            drain(port, output_items[port], noutput_items);
    } while (!has_output() && try_step());

    for (int port = 0; port < ninputs; ++port)
        consume(port, ninput_items[port] - static_cast<int>(inputs_[port].count));
    for (int port = 0; port < noutputs; ++port)
        produce(port, produced_[port]);
    return WORK_CALLED_PRODUCE;
}

} // namespace gr::otfs
