// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/stream_filter.h"

namespace gr::otfs::kernel {

void StreamFilter::cover(int first_delay, int last_delay)
{
    first_delay_ = std::min(first_delay_, first_delay);
    if (last_delay > last_delay_) {
        last_delay_ = last_delay;
        history_ = SampleHistory(last_delay_);
    }
}

size_t StreamFilter::process(const cfloat* in, size_t count, cfloat* out,
                             std::vector<cfloat>* true_channel)
{
    history_.append(in, count);
    return emit_until(history_.end() + first_delay_, out, true_channel);
}

size_t StreamFilter::flush(cfloat* out, std::vector<cfloat>* true_channel)
{
    const int64_t end = history_.end();
    history_.append_zeros(-first_delay_);
    const size_t made = emit_until(end, out, true_channel);
    history_.drop_last(-first_delay_);
    return made;
}

size_t StreamFilter::emit_until(int64_t end, cfloat* out, std::vector<cfloat>* true_channel)
{
    cfloat* const first_out = out;
    while (produced_ < end) {
        const auto count = static_cast<int>(std::min<int64_t>(end - produced_, begin_run()));
        cfloat* rows = nullptr;
        if (true_channel != nullptr) {
            const ptrdiff_t gains = ptrdiff_t{count} * taps();
            true_channel->resize(true_channel->size() + gains);
            rows = &true_channel->back() + 1 - gains;
        }
        make(count, out, rows);
        produced_ += count;
        out += count;
    }
    history_.release_before(produced_ - last_delay_);
    return out - first_out;
}

} // namespace gr::otfs::kernel
