// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/delay_window.h"
#include "kernel/sync/pilot_train.h"

namespace gr::otfs::kernel {

/// Finds a frame's window and carrier offset from its pilots, when its preamble was hit.
///
/// The rotation from slot to slot gives the offset up to whole cycles a slot. A spread pilot also
/// repeats within a slot, which gives those cycles, up to one a period of its sequence.
class PilotAcquisition
{
public:
    struct Result {
        /// Where the first pilot would begin on a path at the window's first tap, in symbols.
        int64_t window;
        /// From there to the first strong path.
        int first_path;
        /// In cycles a symbol.
        double frequency;
    };

    PilotAcquisition(const Frame& frame, double max_frequency);

    /// The first pilot begins within half a slot of `near`. Of the frequencies that the pilot
    /// cannot tell apart, it takes the one nearest to `expected`.
    std::optional<Result> acquire(const SearchStream& stream, int64_t near, double expected);

private:
    void add_to_profile(const SearchStream& stream, int64_t first, double frequency,
                        const std::vector<cfloat>& sequence);
    DelayWindow::Placement place_window(const SearchStream& stream, int64_t first,
                                        double frequency);
    double frequency_within_slots(const SearchStream& stream, int64_t first, int first_tap,
                                  double expected) const;

    PilotTrain train_;
    int taps_;
    bool is_spread_;
    /// The pilot's own rotation, in cycles a slot.
    double pilot_cycles_;
    double max_frequency_;
    /// The delays that are tried run from -max_lag to max_lag.
    int max_lag_;
    /// For each layer, and the rows after which a spread one repeats.
    std::vector<std::vector<cfloat>> sequences_;
    int period_;
    DelayWindow window_;
    /// For each slot that the stream holds.
    std::vector<bool> is_clean_;
    std::vector<cfloat> products_;
    std::vector<cfloat> fold_;
    std::vector<cfloat> matched_;
    std::array<std::vector<cfloat>, 2> responses_;
    std::vector<float> profile_;
    std::vector<float> sorted_;
};

} // namespace gr::otfs::kernel
