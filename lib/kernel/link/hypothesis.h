// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <optional>

namespace gr::otfs::kernel {

/// One way to read a synchronised frame.
///
/// A mirrored spectrum has the same preamble, so a frame whose header fails is tried conjugated.
///
/// The preamble gives a fading channel's frequency at one instant. That CFO error can push part of
/// the Doppler spectrum past the pilot's range, where it aliases. So a frame is also tried with its
/// mean Doppler shift removed. Frequencies here are in cycles a pilot interval.
struct Hypothesis {
    bool mirrored = false;
    /// The frequency to remove, after any conjugation.
    double shift = 0;

    /// Whether the recentred hypotheses must be weighed before the budget of `passes` is spent. On
    /// EVA at 1,000 km/h a third of the frames past 0.3 fail as they are, and hardly any below
    /// 0.25. At 500 km/h, 1 % of the frames lie past 0.2. Two passes leave none for a second try.
    static bool may_alias(double mean_doppler, int passes)
    {
        return passes <= 2 || std::abs(mean_doppler) > 0.2;
    }

    /// The hypotheses that centre a spectrum, for `index` from 0 until there is none. The pilot
    /// samples the channel once a slot, so it gives the mean only up to whole cycles.
    std::optional<Hypothesis> recentred(double mean_doppler, int index) const
    {
        const double centre = mean_doppler - std::copysign(index, mean_doppler);
        if (!(std::abs(mean_doppler) > 0.1) || std::abs(centre) > 0.8)
            return std::nullopt;
        return Hypothesis{mirrored, centre};
    }

    /// The frame's symbols as this reads them: `symbols` itself, or a copy in `room`.
    const cfloat* applied(const Frame& frame, const cfloat* symbols,
                          std::vector<cfloat>& room) const;
    void undo(const Frame& frame, cfloat* symbols) const;
};

/// The shifts by which a CFO may be off if the pilots gave it. It was `found`, and is at `most`.
std::vector<double> doubtful_cycles(const Frame& frame, double found, double most);

} // namespace gr::otfs::kernel
