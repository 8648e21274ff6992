// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/link/frame_receiver.h>

#include <map>
#include <mutex>
#include <set>

namespace gr::otfs {

/// Chooses the work that a receiver leaves out to keep up with a live source. Any thread may use
/// it.
///
/// A late frame gets no further passes or hypotheses. It gets none at all if one pass of its mode
/// takes longer than the receiver has for a burst. A frame of a cheaper mode always gets its first.
class LoadShedder
{
public:
    LoadShedder(const kernel::AirFormat& format, int threads);

    /// For a frame that was due at this time. It must not outlive the shedder.
    kernel::Shedding shedding_for(double due_s);

    /// Learns what the frame's mode costs, from the thread with this number.
    void note(const kernel::ReceivedFrame& frame, int worker);

private:
    struct Cost {
        double pass_s = 0;
        /// A mode whose one pass makes the receiver late is not tried before this, if it failed.
        double rests_until_s = 0;
        /// It doubles with each such failure in a row.
        double rest_s = 0;
        /// The threads that have had a pass of this mode.
        std::set<int> workers;
    };

    Cost& cost_of(const kernel::Mode& mode) { return costs_[{mode.modulation, mode.code}]; }

    double tolerated_s_;
    double affordable_s_;
    std::mutex mutex_;
    std::map<std::pair<int, int>, Cost> costs_;
};

} // namespace gr::otfs
