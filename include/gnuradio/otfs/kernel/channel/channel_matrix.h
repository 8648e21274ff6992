// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/path.h>
#include <gnuradio/otfs/kernel/waveform/slot_array.h>

#include <array>

namespace gr::otfs::kernel {

/// A frame's channel in the time domain, where it is a cyclic band whatever the Doppler:
///
///   r[t] = sum_d gain(t, d) * s[t - first_delay - d],  d = 0 .. taps - 1
///
/// with t running round the frame, or round each slot if slots have their own guards. This is the
/// one form in which estimators give a channel and detectors take it.
class OTFS_API ChannelMatrix
{
public:
    explicit ChannelMatrix(const Frame& frame);

    const Frame& frame() const { return frame_; }
    int first_delay() const { return first_delay_; }
    int taps() const { return gains_.depth(); }
    /// How far the band reaches from the diagonal. Signals need a halo of this many rows.
    int reach() const { return gains_.halo(); }
    const SlotArray& gains() const { return gains_; }
    /// The mean over time of the taps' summed power.
    float power() const { return power_; }

    /// Differs after each change, and between any two channels but copies.
    uint64_t revision() const { return revision_; }

    /// After set_curves(), its number of nodes. Otherwise 0.
    int curve_nodes() const { return curve_nodes_; }

    /// After set_paths(), those. Otherwise none.
    const std::vector<Path>& paths() const { return paths_; }

    void set_paths(const Path* paths, size_t count);

    /// From and to gains[i * taps + d], for each of the frame's length() samples i.
    void set_taps(const cfloat* gains, int first_delay, int taps);
    void get_taps(cfloat* gains) const;

    /// Another channel of this frame, with all that arrives at sample l of slot n multiplied by
    /// factors[l * N + n].
    void set_scaled(const ChannelMatrix& other, const float* factors);

    /// Calls fill(gains) to write every row, and to return their summed power. Here the ring is a
    /// true one, as between subcarriers: no entry that wraps round it is changed.
    template <class Fill>
    void set_ring(int first_delay, int taps, Fill fill)
    {
        reshape(first_delay, taps);
        power_ = static_cast<float>(fill(gains_) / frame_.cells());
        gains_.fill_halos();
    }

    /// Makes each tap a polynomial within each slot, through its values at `nodes` rows:
    /// values[(d * nodes + j) * N + n] is tap d at row node_row(j, nodes) of slot n.
    void set_curves(const cfloat* values, int nodes, int first_delay, int taps);
    double node_row(int node, int nodes) const;
    /// What each node adds to a curve at `row`.
    void lagrange_weights(double row, int nodes, float* weights) const;
    static constexpr int max_nodes = 8;

    /// received -= H * sent. The halos of `sent` must be filled.
    void subtract_response(const SlotArray& sent, SlotArray& received) const;

    /// matched = factor * H^H * received. The halos of `received` must be filled.
    void match(const SlotArray& received, float factor, SlotArray& matched) const;

private:
    void reshape(int first_delay, int taps);
    double write_paths(const std::vector<DelayFilter>& filters);
    template <class Visit>
    void for_each_wrapped_entry(Visit visit) const;
    template <class GainAt>
    void finish(double energy, GainAt gain_at);

    Frame frame_;
    int first_delay_ = 0;
    int curve_nodes_ = 0;
    float power_ = 0;
    uint64_t revision_ = 0;
    SlotArray gains_;
    std::vector<Path> paths_;
    std::vector<Pack> slot_values_;
    std::vector<cfloat> row_values_;
    /// lagrange_weights() of every row, for each number of nodes that has been used.
    std::array<std::vector<float>, max_nodes + 1> row_weights_;
};

/// Checks that paths are finite and that their delays lie within the frame's prefix.
OTFS_API void check_paths(const Frame& frame, const Path* paths, size_t count);

} // namespace gr::otfs::kernel
