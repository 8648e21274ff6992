// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/api.h>

#include <limits>

namespace gr::otfs {

/// Notices when a stream to or from a radio falls behind the computer's clock for good. Most
/// drivers keep their overflows and underruns to themselves, but each leaves the stream later than
/// it was.
///
/// Buffers and a busy computer make a stream late too, but only for a while. So this follows the
/// least lateness in each quarter of a second, and takes a rise that two such windows keep.
class OTFS_API ClockWatch
{
public:
    /// `uncertainty_s` is how far the stream's length may be off at any time.
    explicit ClockWatch(double uncertainty_s = 0);

    /// Takes the clock, and the length of the stream so far. Returns the seconds that it has newly
    /// found to be lost.
    double observe(double now_s, double stream_s);

    /// The length of the stream within which every loss has been returned.
    double judged_s() const { return judged_s_; }

private:
    static constexpr double none = std::numeric_limits<double>::infinity();

    double close_window(double length_s);

    double tolerance_s_;
    double judged_s_ = 0;
    double window_start_s_ = 0;
    /// The stream's length when this window began, and when the last one did.
    double stream_at_start_s_ = 0;
    double stream_before_s_ = 0;
    int observations_ = 0;
    double least_s_ = none;
    /// The lateness of a stream that has lost nothing more.
    double settled_s_ = none;
    /// The least of the last window, if that was later.
    double suspect_s_ = none;
};

} // namespace gr::otfs
