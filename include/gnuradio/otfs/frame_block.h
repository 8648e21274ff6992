// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

namespace gr::otfs {

/// A block that works on one whole frame from each input at a time.
///
/// Frames are counted off from the start of a stream, so a plain stream needs no tags. A tag
/// "otfs_frame" marks a frame's first item: if it comes early, the unfinished frame is dropped and
/// counted. Its value is a dictionary, which each block hands on and may add to. If the
/// frames of two inputs differ in its `sample`, the older one is dropped and counted too.
class OTFS_API frame_block : public queued_block
{
protected:
    frame_block(const std::string& name, const io_signature::sptr& inputs,
                const io_signature::sptr& outputs, std::vector<std::string> counter_names = {});

    /// The items in the frame that starts with this dictionary, which is empty without a tag.
    /// Zero skips the input up to the next tag. If it skips a tagged frame, each other input loses
    /// one too, so that they stay in step.
    virtual size_t frame_items(int port, const pmt::pmt_t& info) = 0;

    virtual void process_frame() = 0;

    /// Sees every tag on the items of a frame as they come in.
    virtual void note_tag(int /*port*/, const tag_t& /*tag*/) {}

    template <class T = gr_complex>
    const T* frame_data(int port) const
    {
        return reinterpret_cast<const T*>(collectors_[port].bytes.data());
    }
    const pmt::pmt_t& frame_info(int port) const { return collectors_[port].info; }

    /// Starts an output frame with the tags "otfs_frame" and "packet_len".
    template <class T = gr_complex>
    T* emit_frame(int port, size_t count, const pmt::pmt_t& info)
    {
        tag_frame(port, count, info);
        return emit<T>(port, count);
    }

    bool step(std::vector<Input>& inputs) override;
    int awaited_input() override;

private:
    struct Collector {
        std::vector<char> bytes;
        pmt::pmt_t info;
        size_t wanted = 0;
        size_t held = 0;
        bool skipping = false;
        /// Frames to discard, because their partners on another input were skipped.
        size_t unpaired = 0;

        bool is_full() const { return wanted > 0 && held == wanted; }
    };

    void tag_frame(int port, size_t count, const pmt::pmt_t& info);
    void begin_frame(int port, const Input& input, const tag_t* tag);
    void collect(int port, Input& input);
    bool drop_frame_without_partner();

    std::vector<Collector> collectors_;
    std::vector<tag_t> tags_;
};

} // namespace gr::otfs
