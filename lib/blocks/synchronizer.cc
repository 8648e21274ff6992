// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/synchronizer.h>

#include "blocks/frame_info.h"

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
