// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/jump_watch.h"
#include "kernel/sync/pilot_train.h"

namespace gr::otfs::kernel {

/// Finds the frames whose preamble was hit, by the embedded pilot that repeats in every slot.
/// Positions are in symbols.
class PilotSearch
{
public:
    explicit PilotSearch(const AirFormat& format);

    /// Goes on to `settled`, before which every preamble has its claim. Returns where the first
    /// pilot of a frame begins, to within its length. Claim that burst, and call again.
    std::optional<int64_t> scan(const SearchStream& stream, const Claims& claims, int64_t settled);

    /// No burst that it can still find begins before this.
    int64_t earliest() const;

    /// Whether it has seen the pilots of a burst that may have ended by this position.
    bool awaits_burst_before(int64_t position) const
    {
        const int64_t seen_slots = train_.slots - hidden_slots_ - 1;
        return sighting_ && sighting_->first + (seen_slots - 1) * train_.period < position;
    }

    /// How far past a frame's end `settled` must be for it to be found.
    int delay() const { return (hidden_slots_ + 4) * train_.period; }

private:
    /// Pilots that have shown, while the rest of their frame is awaited.
    struct Sighting {
        /// The first one that was seen.
        int64_t first;
        /// Has the phase of the rotation from slot to slot.
        cfloat rotation;
    };

    void watch_for_jumps(const SearchStream& stream, const Claims& claims, int64_t settled);
    void restart(int64_t position);
    void fold_slot(const SearchStream& stream, const Claims& claims);
    void weigh_pairs(const SearchStream& stream, const Claims& claims, int64_t first, int count,
                     cfloat rotation);
    int clear_pairs() const;
    std::optional<Sighting> first_seen(const SearchStream& stream, const Claims& claims,
                                       const PilotTrain::Peak& peak);
    std::optional<int64_t> most_likely_start(const SearchStream& stream, const Claims& claims);

    PilotTrain train_;
    int preamble_length_;
    /// From a burst's first symbol to its first pilot.
    int pilot_offset_;
    JumpWatch jumps_;
    /// The most slots at a frame's start that may be hit.
    int hidden_slots_;
    /// The last jump keeps the search going to this.
    int64_t watch_end_ = 0;
    /// Products are folded from `start_` up to `next_`.
    int64_t start_ = 0;
    int64_t next_ = 0;
    /// The products of the last frame's length, as a ring of slots, and their sum.
    std::vector<cfloat> products_;
    std::vector<cfloat> fold_;
    std::optional<Sighting> sighting_;
    /// For each pair of neighbouring slots, the log-likelihood ratio that both have the pilot.
    std::vector<float> evidence_;
    float usual_power_ = 0;
};

} // namespace gr::otfs::kernel
