// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/dft.h"
#include "kernel/sync/delay_window.h"
#include "kernel/sync/jump_watch.h"
#include "kernel/sync/pilot_sync.h"
#include "kernel/waveform/comb_cells.h"

namespace gr::otfs::kernel {

/// Finds OFDM frames whose preamble was hit.
///
/// The cyclic prefixes give the symbols' timing, and the carrier offset up to whole subcarriers.
/// The products of neighbouring pilots then show the scrambling, but only at the right number of
/// those subcarriers and from the right first symbol.
class CombSync : public PilotSync
{
public:
    CombSync(const AirFormat& format, double max_frequency);

    std::optional<PilotLock> scan(const SearchStream& stream, const Claims& claims, int64_t settled,
                                  double expected) override;
    std::optional<PilotLock> acquire(const SearchStream& stream, int64_t near,
                                     double expected) override;
    int64_t earliest() const override;
    bool awaits_burst_before(int64_t position) const override
    {
        return next_ < watch_end_ && next_ + frame_.length() - frame_.slot_period() < position;
    }
    int delay() const override { return (starts_ + 3) * frame_.slot_period(); }
    bool is_ambiguous(double /*frequency*/, std::optional<double> /*usual*/) const override
    {
        return false;
    }

private:
    /// Where the prefixes begin, within a slot, and the offset in subcarriers from -0.5 to 0.5.
    struct Timing {
        int row;
        double fraction;
    };
    struct Match {
        int first_slot = 0;
        int subcarriers = 0;
        cfloat sum;
    };

    /// Symbols are read this early, which puts the strongest paths in the middle of the prefix.
    int early() const { return frame_.prefix_len() / 2; }
    std::optional<PilotLock> search(const SearchStream& stream, int64_t first, int starts);
    std::optional<Timing> fold_prefixes(const SearchStream& stream, int64_t first, int slots);
    void demodulate(const SearchStream& stream, int64_t first, int slots, double fraction);
    const cfloat& product(int slot, int subcarrier) const;
    std::optional<Match> match_scrambling(int starts) const;
    DelayWindow::Placement place_window(const Match& match);

    Frame frame_;
    int frame_offset_;
    /// The largest carrier offset, in subcarriers.
    int reach_;
    /// How many first symbols one search tries.
    int starts_;
    CombCells comb_;
    std::vector<cfloat> sequence_;
    DelayWindow window_;
    JumpWatch jumps_;
    /// Frames that begin from `next_` to `watch_end_` are still to be tried.
    int64_t next_ = 0;
    int64_t watch_end_ = 0;
    RowDft dft_;
    std::vector<cfloat> fold_;
    /// Each symbol's subcarriers, and their products with those one pilot interval earlier.
    std::vector<cfloat> spectra_;
    std::vector<cfloat> products_;
    std::vector<float> profile_;
};

} // namespace gr::otfs::kernel
