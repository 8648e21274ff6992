// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/link_format.h>

#include "kernel/estimation/narrowable.h"
#include "kernel/link/jammed_frame.h"

namespace gr::otfs::kernel {

/// One antenna's synchronised frame, and its interference.
struct AntennaInput {
    explicit AntennaInput(const Frame& frame) : suppressor(frame) {}

    const cfloat* symbols = nullptr;
    Suppressor suppressor;
    /// Whether the suppressor's frame takes the place of `symbols`.
    bool is_suppressed = false;

    const cfloat* blanked() const { return is_suppressed ? suppressor.blanked() : symbols; }
    double jammed_share() const
    {
        return is_suppressed ? suppressor.jamming().time + suppressor.jamming().band : 0;
    }
    /// From the SNR that an estimator has seen on a pilot that may have been filled in.
    double true_snr(double seen) const;
};

/// That frame under one hypothesis: its grid, and the estimate of its channel.
class AntennaFrame
{
public:
    explicit AntennaFrame(const LinkFormat& link);

    const Frame& frame() const { return modulator_.frame(); }

    /// Demodulates, and estimates the channel. The input's suppressor must keep its frame while
    /// the branch is in use. Unless `enough_snr` is 0, the estimate may be narrowed down to that.
    Branch observe(AntennaInput& input, const Hypothesis& hypothesis, float enough_snr,
                   StageClock& clock);

    bool is_narrowed() const { return narrowable_ != nullptr && narrowable_->is_narrowed(); }
    /// Makes the branch what it would have been without narrowing.
    void widen(Branch& branch);

private:
    Modulator modulator_;
    std::unique_ptr<Estimator> estimator_;
    /// The same, or null.
    Narrowable* narrowable_;
    std::vector<cfloat> corrected_;
    std::vector<cfloat> grid_;
    /// Made when a frame first has interference.
    std::unique_ptr<JammedFrame> jammed_;
};

} // namespace gr::otfs::kernel
