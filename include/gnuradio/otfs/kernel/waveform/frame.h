// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/waveform.h>

#include <algorithm>
#include <vector>

namespace gr::otfs::kernel {

/// What separates frames or slots: a cyclic prefix or zero padding, once for the frame (reduced)
/// or once for each slot.
enum class Prefix { rcp, rzp, cp, zp };

enum class PilotKind { none, impulse, spread, superimposed, comb };

/// A pilot that measures the delays from first_delay to first_delay + taps - 1.
///
/// On a delay-Doppler grid it sits in Doppler bin N/2. An embedded one takes 2*taps - 1 whole rows
/// from `row` on, and a superimposed one is added to the data in all rows. Other grids have a comb:
/// `comb_rows` rows, which hold a chirp in the middle one of every `period` slots. They are evenly
/// spread, or lie along the frame's pilot_track().
struct Pilot {
    PilotKind kind = PilotKind::none;
    int taps = 0;
    int first_delay = 0;
    int row = 0;
    /// Mean energy of the pilot's rows, guard included, over that of data rows.
    float boost_db = 0;
    int comb_rows = 0;
    int period = 1;
    /// Whether the cells of a comb of subcarriers have pseudorandom signs. It then has no spectral
    /// lines, and shows where its frame begins.
    bool is_scrambled = false;
    /// How many layers are sent at once, and whose pilot this is. Each has the first one's, delayed
    /// cyclically, so a receiver measures them as one channel of layers * taps delays. An embedded
    /// pilot takes `taps` more rows for each further layer.
    int layers = 1;
    int layer = 0;
};

/// What a cell carries. A known cell holds a symbol that the receiver has learnt, such as a
/// header's.
enum class CellKind : uint8_t { data, pilot, known };

/// Consecutive cells of a grid.
struct CellRun {
    ptrdiff_t first = 0;
    ptrdiff_t count = 0;

    ptrdiff_t end() const { return first + count; }
};

/// A row of a column, and the phase with which a delayed cell arrives there.
struct TrackCell {
    int row = 0;
    cfloat phase;
};

/// A waveform on a grid, its prefix, and the mask of its cells. In every kernel a grid is
/// X[l * N + k]: for OTFS with delay l and Doppler k, and for OFDM with subcarrier l and symbol k.
class OTFS_API Frame
{
public:
    Frame(int M, int N, Prefix prefix, int prefix_len, Pilot pilot = {},
          Waveform waveform = Waveform::named("otfs"));

    /// A copy in which the receiver knows the pilot and the `count` rows that follow it.
    Frame with_reserved_rows(int count) const;
    /// A copy in which it also knows these data cells.
    Frame with_known_cells(const std::vector<int>& cells) const;
    /// A copy with another pilot, and no known cells but those.
    Frame with_pilot(const Pilot& pilot) const
    {
        return {M_, N_, prefix_, prefix_len_, pilot, waveform_};
    }

    int layers() const { return pilot_.layers; }
    /// A copy with the pilot of another layer.
    Frame of_layer(int layer) const;
    /// The symbols of all layers as one frame, whose row layers * l + t is row l of layer t. Its
    /// samples are those of the layers in turn, so the channel between them is again a band.
    Frame stacked() const;
    /// The frame that one antenna sends or receives: the one that was stacked, or else this one.
    const Frame& at_antenna() const { return at_antenna_ ? *at_antenna_ : *this; }

    /// For a stacked frame: copies a layer's rows of a grid or of slots.
    template <class T>
    void extract_layer(const T* stacked, int layer, T* out) const
    {
        for (ptrdiff_t row = layer; row < M_; row += layers())
            out = std::copy_n(stacked + row * N_, N_, out);
    }

    const Waveform& waveform() const { return waveform_; }
    Domain domain() const { return waveform_.domain; }
    /// Whether row l of the grid makes sample l of every slot.
    bool keeps_rows() const
    {
        return domain() == Domain::delay_doppler || domain() == Domain::delay_sequence;
    }
    std::unique_ptr<GridTransform> make_transform() const;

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

    /// Calls visit(l, n, time) for each sample of zero padding, which a demodulator adds to sample
    /// l of slot n.
    template <class Visit>
    void for_each_overlap(Visit visit) const
    {
        const int rings = !pads_with_zeros() ? 0 : guards_each_slot() ? N_ : 1;
        for (int ring = 0; ring < rings; ++ring)
            for (int i = 0; i < prefix_len_; ++i)
                visit(i % M_, ring + i / M_, time_of(cells() / rings + i, ring));
    }

    /// The kind of each cell. A superimposed pilot lies on cells of data.
    std::vector<CellKind> mask() const;
    /// The same as runs, in rising order. The known ones include the pilot's.
    const std::vector<CellRun>& data_runs() const { return runs_->data; }
    const std::vector<CellRun>& pilot_runs() const { return runs_->pilot; }
    const std::vector<CellRun>& known_runs() const { return runs_->known; }
    int data_cells() const { return runs_->data_cells; }

    /// How often the pilot measures the channel in a frame, and the samples from one time to the
    /// next.
    int pilot_count() const { return N_ / pilot_.period; }
    int pilot_interval() const { return pilot_.period * slot_period(); }
    /// The slot of one of those measurements.
    int slot_of_pilot(int index) const { return index * pilot_.period + (pilot_.period - 1) / 2; }
    /// The row of one of the values of pilot_sequence().
    int row_of_pilot(int index) const;
    /// The comb's cells, if a delay of one sample moves each into the next. Otherwise it is empty.
    const std::vector<TrackCell>& pilot_track() const { return pilot_track_; }

    /// The rows of an embedded pilot.
    RowRange pilot_rows() const;
    /// The samples of each slot that hold no unknown symbol: the pilot's rows and the reserved
    /// ones if the frame keeps_rows(), and otherwise none.
    RowRange known_rows() const;
    /// Whether known_rows() holds every known cell.
    bool knows_only_rows() const { return data_cells() == (M_ - known_rows().count) * N_; }
    bool superimposes_pilot() const { return pilot_.kind == PilotKind::superimposed; }

    /// The pilot along its rows, at the amplitude that it has in a time slot, before scrambling.
    std::vector<cfloat> pilot_sequence() const;
    int pilot_doppler() const { return N_ / 2; }
    /// A grid with the pilot, and zeros elsewhere.
    std::vector<cfloat> pilot_grid() const;

    /// Copies data_cells() symbols into the grid's data cells, row by row. It adds a superimposed
    /// pilot to them.
    void place_data(const cfloat* data, cfloat* grid) const;

    /// The copying alone, for a grid that has `depth` values in each cell.
    template <class T>
    void insert_data(const T* data, T* grid, int depth = 1) const
    {
        for (const CellRun run : data_runs()) {
            std::copy_n(data, run.count * depth, grid + run.first * depth);
            data += run.count * depth;
        }
    }

    /// The reverse of insert_data().
    template <class T>
    void extract_data(const T* grid, T* data, int depth = 1) const
    {
        for (const CellRun run : data_runs())
            data = std::copy_n(grid + run.first * depth, run.count * depth, data);
    }

    /// Copies the known cells of one grid into another.
    void copy_known(const cfloat* known, cfloat* grid) const;

private:
    struct Runs {
        std::vector<CellRun> data;
        std::vector<CellRun> pilot;
        std::vector<CellRun> known;
        int data_cells = 0;
    };

    int stacked_layers() const { return at_antenna_ ? layers() : 1; }
    std::vector<cfloat> layer_pilot_grid() const;
    void check_pilot() const;
    void check_comb() const;
    cfloat zadoff_chu(int row, int length) const;
    void set_mask(const std::vector<CellKind>& mask);

    int M_;
    int N_;
    Prefix prefix_;
    int prefix_len_;
    Pilot pilot_;
    Waveform waveform_;
    std::vector<TrackCell> pilot_track_;
    int reserved_rows_ = 0;
    /// Shared, so that a frame is cheap to copy.
    std::shared_ptr<const Runs> runs_;
    /// Null unless it is stacked.
    std::shared_ptr<const Frame> at_antenna_;
};

} // namespace gr::otfs::kernel
