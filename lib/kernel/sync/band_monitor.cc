// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/band_monitor.h"

namespace gr::otfs::kernel {

/// For one SearchStream::step. A burst counts when it has ended, since a level that stays is a new
/// noise floor, as after a change of gain.
void BandMonitor::follow_level(const SearchStream::Run* runs)
{
    constexpr int count = SearchStream::step / Level::symbols;
    constexpr float above_the_floor = 5;
    constexpr float drift = 1.001F;
    constexpr int64_t longest_burst = 1 << 16;
    float mean = 0;
    int hit = 0;
    for (const SearchStream::Run* run = runs; run != runs + count; ++run) {
        if (run->power == 0)
            return;
        mean += run->power / count;
        hit += run->power > above_the_floor * floor_ ? 1 : 0;
    }
    if (floor_ == 0 || raised_symbols_ > longest_burst) {
        floor_ = mean;
        raised_symbols_ = hit_symbols_ = 0;
    } else if (hit > 0) {
        raised_symbols_ += SearchStream::step;
        hit_symbols_ += int64_t{hit} * Level::symbols;
    } else {
        floor_ = std::min(floor_ * drift, mean);
        jammed_.time += static_cast<double>(hit_symbols_);
        raised_symbols_ = hit_symbols_ = 0;
    }
}

void BandMonitor::advance(const SearchStream& stream, const Claims& claims, int64_t position,
                          bool needed_whitener)
{
    constexpr int half = SearchStream::step / 2;
    constexpr float widest_notch = 0.55F;
    for (; position_ + SearchStream::step <= position; position_ += SearchStream::step) {
        const SearchStream::Run* const runs = &stream.run_at(position_);
        const bool is_in_a_burst = claims.cover(position_ + half, half + Level::symbols);
        if (!is_in_a_burst)
            follow_level(runs);
        if (!is_in_a_burst || (needed_whitener && runs->notched_share > widest_notch))
            jammed_.band += runs->notched_share * SearchStream::step;
    }
}

} // namespace gr::otfs::kernel
