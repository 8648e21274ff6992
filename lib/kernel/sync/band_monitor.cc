// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/band_monitor.h"

namespace gr::otfs::kernel {

void BandMonitor::advance(const SearchStream& stream, const Claims& claims, int64_t position)
{
    // The floor falls at once, and rises by 10 dB in 300,000 symbols, as after a change of gain.
    constexpr float rise = 1.001F;
    constexpr float above_the_floor = 5;
    constexpr int runs = SearchStream::step / Level::symbols;
    for (; position_ + SearchStream::step <= position; position_ += SearchStream::step) {
        constexpr int half = SearchStream::step / 2;
        if (claims.cover(position_ + half, half + Level::symbols))
            continue;
        const SearchStream::Run* const first = &stream.run_at(position_);
        float mean = 0;
        bool has_silence = false;
        for (const SearchStream::Run* run = first; run != first + runs; ++run) {
            mean += run->power / runs;
            has_silence = has_silence || run->power == 0;
        }
        if (!has_silence)
            floor_ = floor_ > 0 ? std::min(floor_ * rise, mean) : mean;
        int hit = 0;
        for (const SearchStream::Run* run = first; run != first + runs; ++run)
            hit += floor_ > 0 && run->power > above_the_floor * floor_ ? 1 : 0;
        jammed_.time += hit * Level::symbols;
        jammed_.band += first->notched_share * SearchStream::step;
    }
}

} // namespace gr::otfs::kernel
