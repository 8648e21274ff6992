// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/synchronizer.h>

#include "blocks/frame_info.h"
#include "kernel/core/stage_clock.h"

namespace gr::otfs {

synchronizer::sptr synchronizer::make(const kernel::LinkFormat& link)
{
    return gnuradio::make_block_sptr<synchronizer>(link);
}

synchronizer::synchronizer(const kernel::LinkFormat& link)
    : queued_block("otfs_synchronizer", complex_ports(1, 1), complex_ports(1, 1),
                   {"samples", "unusable_samples", "preambles"}),
      synchronizer_(link)
{
    // The receiver's threads need several frames at once, however long those are.
    set_min_output_buffer(0, std::max(min_output_buffer(0), 4L * link.frame().length()));
}

int synchronizer::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const double started = kernel::thread_seconds();
    const int result =
        queued_block::general_work(noutput_items, ninput_items, input_items, output_items);
    seconds_ = seconds_ + (kernel::thread_seconds() - started);
    return result;
}

bool synchronizer::step(std::vector<Input>& inputs)
{
    if (const kernel::SyncedFrame* frame = synchronizer_.next()) {
        const size_t length = frame->symbols.size();
        const pmt::pmt_t info = with_measurements(pmt::make_dict(), frame->measured);
        emit_tag(0, keys().frame, pmt::dict_delete(info, keys().snr_db));
        emit_tag(0, keys().packet_len, pmt::from_long(static_cast<long>(length)));
        std::copy_n(frame->symbols.data(), length, emit<gr_complex>(0, length));
        count("preambles");
        return true;
    }
    const size_t samples = std::min<size_t>(inputs[0].count, 1 << 13);
    if (samples == 0)
        return false;
    synchronizer_.push(inputs[0].take<gr_complex>(samples), samples);
    count("samples", samples);
    set_count("unusable_samples", synchronizer_.unusable_samples());
    return true;
}

void synchronizer::end_of_input()
{
    synchronizer_.finish();
}

} // namespace gr::otfs
