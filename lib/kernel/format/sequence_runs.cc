// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/sequence_runs.h"

#include <algorithm>

namespace gr::otfs::kernel {
namespace {

/// A longer step, which includes any step back, starts another run.
constexpr uint32_t longest_gap = 1U << 24;
/// A run that a restart may have ended goes on only with a gap of at most this, and only if every
/// other run would need a gap that is longer by more than this. Otherwise the remains of a lone
/// sender's earlier runs would hide its losses.
constexpr uint32_t margin = 8;
constexpr ptrdiff_t most_runs = 64;
constexpr ptrdiff_t most_gaps = 256;

} // namespace

std::optional<uint64_t> SequenceRuns::add(uint32_t seq, uint64_t time)
{
    const Mark packet{seq, time};
    std::optional<uint64_t> followed;
    if (Opening* const opening = nearest_opening(packet)) {
        followed = opening->after.time;
        fill(opening, packet);
    } else {
        restart_time_ = time;
    }
    openings_.push_back({packet, std::nullopt});
    forget();
    return followed;
}

SequenceRuns::Opening* SequenceRuns::nearest_opening(const Mark& packet)
{
    Opening* nearest = nullptr;
    uint32_t least_cost = UINT32_MAX;
    for (Opening& opening : openings_) {
        const uint32_t distance = opening.distance_to(packet);
        const bool is_dormant = opening.after.time < restart_time_;
        if (opening.after.time >= packet.time || (opening.before && distance >= opening.gap()) ||
            distance > (is_dormant ? margin : longest_gap))
            continue;
        // To split a gap may add a sender, so the end of a run comes first. Only the very start of
        // a long gap is unlikely to be hit by chance.
        const bool is_last_resort = opening.before && (distance > 0 || opening.gap() <= margin);
        const uint32_t cost =
            distance + (is_dormant ? margin : 0) + (is_last_resort ? 2 * longest_gap : 0);
        if (cost < least_cost || (cost == least_cost && !is_dormant)) {
            least_cost = cost;
            nearest = &opening;
        }
    }
    return nearest;
}

/// Each turn shortens a gap or removes an opening, and hands on a packet with a higher number.
void SequenceRuns::fill(Opening* opening, Mark packet)
{
    while (opening != nullptr) {
        const std::optional<Mark> displaced = opening->before;
        skipped_ -= opening->gap();
        opening->before = packet;
        skipped_ += opening->gap();
        if (opening->gap() == 0)
            openings_.erase(openings_.begin() + (opening - openings_.data()));
        if (!displaced)
            return;
        packet = *displaced;
        opening = nearest_opening(packet);
    }
}

void SequenceRuns::forget()
{
    const auto is_end = [](const Opening& opening) { return !opening.before; };
    const ptrdiff_t runs = std::count_if(openings_.begin(), openings_.end(), is_end);
    if (static_cast<ptrdiff_t>(openings_.size()) - runs > most_gaps) {
        // A long gap is kept longest, since it does the most harm if it is a false one.
        const auto is_shorter = [](const Opening& one, const Opening& other) {
            return one.before && (!other.before || one.gap() < other.gap());
        };
        openings_.erase(
            std::min_element(openings_.begin(), openings_.begin() + most_gaps / 2, is_shorter));
    }
    if (runs > most_runs)
        openings_.erase(std::find_if(openings_.begin(), openings_.end(), is_end));
}

} // namespace gr::otfs::kernel
