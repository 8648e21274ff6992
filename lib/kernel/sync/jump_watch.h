// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

#include "kernel/sync/claims.h"
#include "kernel/sync/search_stream.h"

#include <optional>

namespace gr::otfs::kernel {

/// Finds the jumps in a stream's level that no burst's edge explains. What hides a preamble makes
/// one, so the searches for such frames run only after it, and a clean band costs them nothing.
class JumpWatch
{
public:
    explicit JumpWatch(const AirFormat& format)
        : edge_margin_(3 * Level::symbols + format.frame().pilot().taps)
    {
    }

    /// The next one that lies safely before `settled`.
    std::optional<int64_t> next(const SearchStream& stream, const Claims& claims, int64_t settled)
    {
        while (watched_ + edge_margin_ < settled) {
            const int64_t position = watched_;
            watched_ += Level::symbols;
            if (stream.run_at(position).jumps && !claims.have_an_edge_near(position, edge_margin_))
                return position;
        }
        return std::nullopt;
    }

    /// All before this have been found.
    int64_t watched() const { return watched_; }

private:
    int edge_margin_;
    int64_t watched_ = 0;
};

} // namespace gr::otfs::kernel
