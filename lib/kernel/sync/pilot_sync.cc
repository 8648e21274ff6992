// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_sync.h"

#include "kernel/sync/comb_sync.h"
#include "kernel/sync/pilot_acquisition.h"
#include "kernel/sync/pilot_search.h"

namespace gr::otfs::kernel {
namespace {

class EmbeddedPilotSync : public PilotSync
{
public:
    EmbeddedPilotSync(const AirFormat& format, double max_frequency)
        : frame_(format.frame()), pilot_offset_(format.frame_offset() + PilotTrain(frame_).offset),
          search_(format), acquisition_(frame_, max_frequency)
    {
    }

    std::optional<PilotLock> scan(const SearchStream& stream, const Claims& claims, int64_t settled,
                                  double expected) override
    {
        while (const std::optional<int64_t> pilot = search_.scan(stream, claims, settled))
            if (const auto lock = acquire(stream, *pilot - pilot_offset_, expected))
                return lock;
        return std::nullopt;
    }

    std::optional<PilotLock> acquire(const SearchStream& stream, int64_t near,
                                     double expected) override
    {
        const auto found = acquisition_.acquire(stream, near + pilot_offset_, expected);
        if (!found)
            return std::nullopt;
        return PilotLock{found->window - pilot_offset_, found->first_path, found->frequency};
    }

    int64_t earliest() const override { return search_.earliest(); }
    bool awaits_burst_before(int64_t position) const override
    {
        return search_.awaits_burst_before(position);
    }
    int delay() const override { return search_.delay(); }

    // A spread pilot gives the cycles on its own. If they are the last sender's too, they are
    // right.
    bool is_ambiguous(double frequency, std::optional<double> usual) const override
    {
        return !(frame_.pilot().kind == PilotKind::spread && usual &&
                 std::abs(frequency - *usual) * frame_.slot_period() < 0.3);
    }

private:
    Frame frame_;
    /// From a burst's first symbol to its first pilot.
    int64_t pilot_offset_;
    PilotSearch search_;
    PilotAcquisition acquisition_;
};

} // namespace

std::unique_ptr<PilotSync> PilotSync::make(const AirFormat& format, double max_frequency)
{
    if (format.frame().pilot().kind == PilotKind::comb)
        return std::make_unique<CombSync>(format, max_frequency);
    return std::make_unique<EmbeddedPilotSync>(format, max_frequency);
}

} // namespace gr::otfs::kernel
