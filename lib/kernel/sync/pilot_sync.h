// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

#include "kernel/sync/claims.h"
#include "kernel/sync/search_stream.h"

#include <optional>

namespace gr::otfs::kernel {

/// Where a burst's pilots place it. Positions are in symbols.
struct PilotLock {
    /// Where it would begin on a path at the first tap of the channel's window.
    int64_t window;
    /// From there to the first strong path.
    int first_path;
    /// In cycles a symbol.
    double frequency;
};

/// Synchronises to the bursts whose preamble was hit, by their pilots. Of the frequencies that
/// these cannot tell apart, it takes the one nearest to `expected`.
class PilotSync
{
public:
    /// The one for the format's kind of pilot.
    static std::unique_ptr<PilotSync> make(const AirFormat& format, double max_frequency);

    PilotSync() = default;
    virtual ~PilotSync() = default;
    PilotSync(const PilotSync&) = delete;
    PilotSync& operator=(const PilotSync&) = delete;

    /// Goes on to `settled`, before which every preamble has its claim. If it returns a burst,
    /// claim that and call again.
    virtual std::optional<PilotLock> scan(const SearchStream& stream, const Claims& claims,
                                          int64_t settled, double expected) = 0;

    /// For a burst that begins within half a slot of `near`.
    virtual std::optional<PilotLock> acquire(const SearchStream& stream, int64_t near,
                                             double expected) = 0;

    /// No burst that it can still find begins before this.
    virtual int64_t earliest() const = 0;

    /// Whether it has yet to decide on a burst that may have ended by this position.
    virtual bool awaits_burst_before(int64_t position) const = 0;

    /// How far past a frame's end `settled` must be for it to be found.
    virtual int delay() const = 0;

    /// Whether a frequency that it found may be off by whole cycles a slot, given that of the last
    /// whole preamble.
    virtual bool is_ambiguous(double frequency, std::optional<double> usual) const = 0;
};

} // namespace gr::otfs::kernel
