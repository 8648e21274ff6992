// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/load_shedder.h"

#include "blocks/live_input.h"

namespace gr::otfs {

LoadShedder::LoadShedder(const kernel::AirFormat& format, int threads)
    : tolerated_s_(tolerated_delay_s(format)),
      // The rest is for the source, the synchroniser and the headers.
      affordable_s_(0.6 * threads * format.burst_samples() /
                    (format.symbol_rate_hz() * format.samples_per_symbol()))
{
}

kernel::Shedding LoadShedder::shedding_for(double due_s)
{
    kernel::Shedding shedding;
    shedding.sheds_retries = [this, due_s] { return now_s() - due_s > tolerated_s_ / 2; };
    shedding.sheds_payload = [this, due_s](const kernel::Header& header) {
        const std::scoped_lock lock(mutex_);
        Cost& cost = cost_of(header.mode);
        const double now = now_s();
        if (!(cost.pass_s > affordable_s_))
            return false;
        if (now - due_s > tolerated_s_ || now < cost.rests_until_s)
            return true;
        // One thread at a time tries a mode that has rested.
        if (cost.rests_until_s > 0)
            cost.rests_until_s = now + 2 * cost.pass_s;
        return false;
    };
    return shedding;
}

void LoadShedder::note(const kernel::ReceivedFrame& frame, int worker)
{
    if (frame.passes == 0 || !frame.has_header())
        return;
    const double pass_s = (frame.seconds.detect + frame.seconds.decode) / frame.passes;
    const std::scoped_lock lock(mutex_);
    Cost& cost = cost_of(frame.header.mode);
    // A thread's first pass also builds the mode's tables and touches new memory, which takes
    // several times as long. However many threads there are, that alone must not make a mode dear.
    const bool is_first = cost.workers.insert(worker).second;
    const double good_s = std::min(pass_s, is_first ? affordable_s_ : 2 * affordable_s_);
    // A failed pass is the dearest, since the decoder cannot stop early.
    const bool failed = frame.status != kernel::FrameStatus::ok;
    cost.pass_s = failed ? pass_s : cost.pass_s + (good_s - cost.pass_s) / 2.5;
    const bool rests = failed && pass_s > tolerated_s_ / 2;
    constexpr double longest_rest_s = 2;
    cost.rest_s = rests ? std::min(std::max(2 * cost.rest_s, 4 * pass_s), longest_rest_s) : 0;
    cost.rests_until_s = rests ? now_s() + cost.rest_s : 0;
}

} // namespace gr::otfs
