// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// What separates frames or slots: a cyclic prefix or zero padding, once for the frame (reduced)
/// or once for each slot.
enum class Prefix { rcp, rzp, cp, zp };

enum class PilotKind { none, impulse, spread, superimposed };

/// An embedded pilot. It takes 2*taps - 1 whole delay rows from `row` on, sits in Doppler bin N/2,
/// and measures the delays from first_delay to first_delay + taps - 1. A superimposed one takes no
/// rows: it is added to the data in all of them.
struct Pilot {
    PilotKind kind = PilotKind::none;
    int taps = 0;
    int first_delay = 0;
    int row = 0;
    /// Mean energy of the pilot's rows, guard included, over that of data rows.
    float boost_db = 0;
};

/// The geometry of a frame. In every kernel a grid is X[l * N + k], with delay l and Doppler k.
class OTFS_API Frame
{
public:
    Frame(int M, int N, Prefix prefix, int prefix_len, Pilot pilot = {});

    /// A copy in which the receiver also knows the `count` rows that follow the pilot.
    Frame with_reserved_rows(int count) const;

    int M() const { return M_; }
    int N() const { return N_; }
    int cells() const { return M_ * N_; }
    Prefix prefix() const { return prefix_; }
    int prefix_len() const { return prefix_len_; }
    const Pilot& pilot() const { return pilot_; }

    bool guards_each_slot() const { return prefix_ == Prefix::cp || prefix_ == Prefix::zp; }
    bool pads_with_zeros() const { return prefix_ == Prefix::rzp || prefix_ == Prefix::zp; }

    /// Samples in the frame, prefixes and padding included.
    int length() const { return cells() + prefix_len_ * (guards_each_slot() ? N_ : 1); }
    /// Samples before time 0.
    int lead() const { return pads_with_zeros() ? 0 : prefix_len_; }
    /// Samples from one slot to the next.
    int slot_period() const { return M_ + (guards_each_slot() ? prefix_len_ : 0); }
    /// The time of delay row l in slot n. Add lead() for its index in the frame.
    int time_of(int l, int n) const { return l + n * slot_period(); }

    RowRange pilot_rows() const;
    /// The rows that carry no unknown symbols: the pilot's and the reserved ones.
    RowRange known_rows() const;
    bool superimposes_pilot() const { return pilot_.kind == PilotKind::superimposed; }
    int data_cells() const { return (M_ - known_rows().count) * N_; }

    /// The pilot along its rows, at the amplitude that it has in each time slot.
    std::vector<cfloat> pilot_sequence() const;
    int pilot_doppler() const { return N_ / 2; }
    /// A grid with the pilot, and zeros elsewhere.
    std::vector<cfloat> pilot_grid() const;

    /// Copies data_cells() symbols into the grid, row by row, around the known rows. It adds a
    /// superimposed pilot to them.
    void place_data(const cfloat* data, cfloat* grid) const;

    /// The reverse of place_data(), for a grid that has `depth` values in each cell.
    template <class T>
    void extract_data(const T* grid, T* data, int depth = 1) const
    {
        const ptrdiff_t row = ptrdiff_t{N_} * depth;
        data = std::copy(grid, grid + known_rows().first * row, data);
        std::copy(grid + known_rows().end() * row, grid + M_ * row, data);
    }

private:
    void check_pilot() const;
    cfloat zadoff_chu(int row) const;

    int M_;
    int N_;
    Prefix prefix_;
    int prefix_len_;
    Pilot pilot_;
    int reserved_rows_ = 0;
};

} // namespace gr::otfs::kernel
