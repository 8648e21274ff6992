// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_block.h>

#include "blocks/frame_info.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <cstring>

namespace gr::otfs {
namespace {

std::vector<std::string> with_frame_counters(std::vector<std::string> names)
{
    names.insert(names.end(), {"frames", "cut_frames"});
    return names;
}

} // namespace

frame_block::frame_block(const std::string& name, const io_signature::sptr& inputs,
                         const io_signature::sptr& outputs, std::vector<std::string> counter_names)
    : queued_block(name, inputs, outputs, with_frame_counters(std::move(counter_names))),
      collectors_(inputs->max_streams())
{
}

void frame_block::tag_frame(int port, size_t count, const pmt::pmt_t& info)
{
    emit_tag(port, keys().frame, info);
    emit_tag(port, keys().packet_len, pmt::from_long(static_cast<long>(count)));
}

int frame_block::awaited_input()
{
    // Any unfinished input will do. To wait for a fixed one could block the writer of another.
    int awaited = -1;
    for (int port = detail()->ninputs() - 1; port >= 0; --port)
        if (!collectors_[port].is_full() &&
            (awaited < 0 || detail()->input(port)->items_available() > 0))
            awaited = port;
    return awaited;
}

void frame_block::begin_frame(int port, const Input& input, const tag_t* tag)
{
    Collector& collector = collectors_[port];
    if (collector.held > 0)
        report("cut_frames", "dropped a frame that ended after " + std::to_string(collector.held) +
                                 " of " + std::to_string(collector.wanted) + " items");
    collector.info = tag != nullptr ? as_dictionary(tag->value) : pmt::make_dict();
    collector.held = 0;
    collector.wanted = frame_items(port, collector.info);
    collector.skipping = collector.wanted == 0;
    collector.bytes.resize(collector.wanted * input.item_size);
    if (collector.skipping && tag != nullptr)
        for (Collector& other : collectors_)
            other.unpaired += &other != &collector ? 1 : 0;
}

void frame_block::collect(int port, Input& input)
{
    Collector& collector = collectors_[port];
    // Looking only about a frame ahead saves copying the later frames' tags again for each one.
    constexpr size_t least_reach = 1024;
    size_t items =
        std::min(input.count, std::max(collector.bytes.size() / input.item_size, least_reach));
    get_tags_in_range(tags_, port, input.offset, input.offset + items);
    const tag_t* here = nullptr;
    for (const tag_t& tag : tags_) {
        if (!pmt::eqv(tag.key, keys().frame))
            continue;
        if (tag.offset == input.offset)
            here = &tag;
        else
            items = std::min<size_t>(items, tag.offset - input.offset);
    }
    for (const tag_t& tag : tags_)
        if (tag.offset == input.offset)
            note_tag(port, tag);
    if (here != nullptr || (collector.wanted == 0 && !collector.skipping))
        begin_frame(port, input, here);
    if (collector.skipping) {
        input.take<char>(items);
        return;
    }
    items = std::min(items, collector.wanted - collector.held);
    for (const tag_t& tag : tags_)
        if (tag.offset > input.offset && tag.offset < input.offset + items)
            note_tag(port, tag);
    std::memcpy(&collector.bytes[collector.held * input.item_size], input.take<char>(items),
                items * input.item_size);
    collector.held += items;
}

/// A restart empties the buffers of other modules' blocks, which may take more frames from one
/// branch than from another.
bool frame_block::drop_frame_without_partner()
{
    if (collectors_.size() != 2)
        return false;
    const std::optional<double> first = number_in(frame_info(0), keys().sample);
    const std::optional<double> second = number_in(frame_info(1), keys().sample);
    if (!first || !second || *first == *second)
        return false;
    Collector& older = collectors_[*first < *second ? 0 : 1];
    older.wanted = older.held = 0;
    report("cut_frames", "dropped a frame whose partner on the other input is missing");
    return true;
}

bool frame_block::step(std::vector<Input>& inputs)
{
    bool worked = false;
    bool complete = true;
    for (size_t port = 0; port < inputs.size(); ++port) {
        if (!collectors_[port].is_full() && inputs[port].count > 0) {
            collect(static_cast<int>(port), inputs[port]);
            worked = true;
        }
    }
    for (Collector& collector : collectors_) {
        if (collector.is_full() && collector.unpaired > 0) {
            --collector.unpaired;
            collector.wanted = collector.held = 0;
        }
        complete = complete && collector.is_full();
    }
    if (!complete)
        return worked;
    if (drop_frame_without_partner())
        return true;
    for (Collector& collector : collectors_)
        collector.wanted = collector.held = 0;
    count("frames");
    process_frame();
    return true;
}

} // namespace gr::otfs
