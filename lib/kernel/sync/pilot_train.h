// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/sync/search_stream.h"

#include <optional>

namespace gr::otfs::kernel {

/// The pilot as a stream shows it: the same rows in every slot, turned by the carrier offset.
///
/// So the products z[t + period] * conj(z[t]) agree in phase on the pilot's rows, for every path,
/// and cancel on the data. A fold is their sum over the slots, for each row.
struct PilotTrain {
    struct Peak {
        /// Where in the fold the pilot's rows begin.
        int row;
        /// The sum over them. Its phase is the rotation from slot to slot.
        cfloat sum;
    };

    explicit PilotTrain(const Frame& frame)
        : period(frame.slot_period()), slots(frame.N()), rows(frame.pilot_rows().count),
          offset(frame.lead() + frame.pilot_rows().first)
    {
    }

    /// The pilot's place in a fold of so many pairs of slots, if it stands out. The other rows give
    /// the mean and the variance to test it against, so neither a tone nor coloured noise looks
    /// like it.
    std::optional<Peak> peak_of(const std::vector<cfloat>& fold, int pairs) const;

    /// The power of an undisturbed pilot, from those of `count` slots from `first` on.
    float usual_power(const SearchStream& stream, int64_t first, int count) const;

    /// Whether interference covers the pilot that begins at `position`.
    bool is_hit(const SearchStream& stream, int64_t position, float usual) const
    {
        return stream.peak_power(position, rows) > Level::jump * usual;
    }

    int period;
    int slots;
    int rows;
    /// From the frame's first symbol to the pilot's.
    int offset;
};

} // namespace gr::otfs::kernel
