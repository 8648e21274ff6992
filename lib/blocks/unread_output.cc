// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/unread_output.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <cstring>

namespace gr::otfs {
namespace {

/// The scheduler copies a tag to the output that has its input's number, so a block whose inputs
/// were counted on would misplace every later tag.
bool may_skip(const buffer_reader& reader)
{
    const block_sptr block = reader.link();
    return block->detail()->noutputs() == 0 || block->tag_propagation_policy() == block::TPP_DONT;
}

} // namespace

UnreadOutput::Identity UnreadOutput::identity_of(const buffer_reader& reader)
{
    try {
        return {&reader, reader.link().get()};
    } catch (const std::bad_weak_ptr&) {
        return {&reader, nullptr};
    }
}

UnreadOutput::UnreadOutput(gr::buffer& buffer)
{
    buffer_reader* slowest = nullptr;
    for (size_t i = 0; i < buffer.nreaders(); ++i)
        if (slowest == nullptr || buffer.reader(i)->nitems_read() < slowest->nitems_read())
            slowest = buffer.reader(i);
    const uint64_t written = buffer.nitems_written();
    if (slowest == nullptr || slowest->nitems_read() >= written)
        return;
    const uint64_t first = slowest->nitems_read();
    const size_t item_size = buffer.get_sizeof_item();
    // A reader with a history sees old items in front of these.
    const char* end =
        static_cast<const char*>(slowest->read_pointer()) + slowest->items_available() * item_size;
    bytes_.assign(end - (written - first) * item_size, end);
    for (auto at = buffer.get_tags_lower_bound(first); at != buffer.get_tags_end(); ++at)
        tags_.emplace_back(at->second).offset -= first;
    for (size_t i = 0; i < buffer.nreaders(); ++i) {
        buffer_reader& reader = *buffer.reader(i);
        places_[identity_of(reader)] = reader.nitems_read() - first;
        reader.update_read_pointer(static_cast<int>(written - reader.nitems_read()));
    }
}

void UnreadOutput::restore(gr::buffer& buffer) const
{
    const auto items = static_cast<int>(bytes_.size() / buffer.get_sizeof_item());
    if (items == 0 || items > buffer.space_available())
        return;
    std::memcpy(buffer.write_pointer(), bytes_.data(), bytes_.size());
    for (tag_t tag : tags_) {
        tag.offset += buffer.nitems_written();
        buffer.add_item_tag(tag);
    }
    buffer.update_write_pointer(items);
    for (size_t i = 0; i < buffer.nreaders(); ++i) {
        buffer_reader& reader = *buffer.reader(i);
        const Identity identity = identity_of(reader);
        const auto place = places_.find(identity);
        if (place != places_.end() && identity.second != nullptr && may_skip(reader))
            reader.update_read_pointer(static_cast<int>(place->second));
    }
}

} // namespace gr::otfs
