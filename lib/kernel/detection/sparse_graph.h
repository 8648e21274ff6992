// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/response_canceller.h"
#include "kernel/core/dft.h"
#include <gnuradio/otfs/kernel/detection/detector.h>

namespace gr::otfs::kernel {

/// Joins each cell k of a received row to one cell of a sent row:
///
///   Y[row, k] += gain * phases[j] * X[source, j],  j = k - shift (mod N)
struct Edge {
    int row;
    int source;
    /// From 0 to N - 1.
    int shift;
    cfloat gain;
    /// The phases of a delay that wraps into another slot (thesis, chapter 3), for two periods.
    const cfloat* phases;
};

/// A frame's channel as a sparse graph between received cells and unknown symbols. The known rows
/// are cancelled exactly, the strongest delay-Doppler bins become edges, and the rest is noise.
/// All is scaled so that the channel's power and the noise add up to 1.
class SparseGraph
{
public:
    SparseGraph(const Frame& frame, int max_edges);

    void observe(const Observation& observation);

    /// The length of a row that holds two periods, so that a cyclic shift is an offset.
    int stride() const { return stride_; }
    /// The number of bins kept. No cell has more edges.
    int degree() const { return static_cast<int>(bins_.size()); }
    /// The number of bins if the graph is the whole channel, or else that of its clear peaks.
    int paths() const { return paths_; }
    /// The edges of a received row, strongest first.
    const std::vector<Edge>& edges_into(int row) const { return into_[row]; }
    const std::vector<Edge>& edges_from(int source) const { return from_[source]; }
    /// The variance of the noise and of the bins left out.
    float noise(int row) const { return noise_[row]; }
    /// A received row, less all that has been cancelled.
    const cfloat* residual(int row) const { return &residual_[ptrdiff_t{row} * stride_]; }

    /// Takes the response to a sent row out of the residual.
    void cancel(int source, const cfloat* symbols);

    /// estimates = cancelled + the residuals of edges_from(source) by maximum-ratio combining, with
    /// one weight for each edge. Returns the sum of weight * |gain|^2.
    float combine(int source, const float* weights, const cfloat* cancelled, cfloat* estimates);

private:
    bool lies_on_bins(const ChannelMatrix& channel) const;
    void place_paths(const ChannelMatrix& channel);
    void transform_taps(const ChannelMatrix& channel);
    void choose_bins(float noise_var);
    int count_peaks(double least) const;
    void connect_rows(const ChannelMatrix& channel, float noise_var, float scale);
    void load_grid(const Observation& observation, float scale);
    const cfloat* phases(int slots);

    Frame frame_;
    int max_edges_;
    int stride_;
    int paths_ = 0;
    RowDft dft_;
    ResponseCanceller canceller_;
    /// [tap][row][Doppler], for the bins that are not zero.
    std::vector<cfloat> spectra_;
    /// [tap][Doppler], averaged over the rows.
    std::vector<float> bin_powers_;
    /// [tap][row], summed over Doppler.
    std::vector<float> row_powers_;
    std::vector<int> bins_;
    std::vector<std::vector<Edge>> into_;
    std::vector<std::vector<Edge>> from_;
    std::vector<float> noise_;
    std::vector<cfloat> residual_;
    std::vector<cfloat> grid_;
    std::vector<cfloat> row_;
    std::map<int, std::vector<cfloat>> phases_;
};

} // namespace gr::otfs::kernel
