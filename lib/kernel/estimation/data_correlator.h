// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/estimation/curve_ops.h"
#include "kernel/estimation/pilot_reader.h"

namespace gr::otfs::kernel {

/// The rows in which every tap of the pilot's window sees the frame as a plain ring.
RowRange cyclic_rows(const Frame& frame);

/// The grid that was sent, as far as the symbols' means and the pilot tell.
void expected_grid(const Frame& frame, const std::vector<cfloat>& pilot_grid, const cfloat* means,
                   std::vector<cfloat>& grid);

/// The weighted least-squares problem of the taps' curves, with soft symbols as pilots.
///
/// Curves are as ChannelMatrix::set_curves() takes them, for the pilot's whole window. With S for
/// the soft symbols' convolution and W for the rows' weights, it works on y = S * curves + noise.
class DataCorrelator
{
public:
    explicit DataCorrelator(const ChannelMatrix& channel);

    /// Takes a frame, and divides it by `level`.
    void observe(const cfloat* grid, const cfloat* means, const float* variances, float level);

    /// Lets it take the curves as steps, if up to this frequency in cycles a sample their error
    /// stays under that share of their power.
    void allow_steps(double frequency, double error);

    /// Weighs each row by its noise and by the uncertainty of the symbols that reach it.
    void weigh(float noise_var, const Eigen::ArrayXf& tap_powers);

    /// out = S^H W (y - S * curves). Returns the weighted energy of the residual.
    double correlate_residual(const TapMatrix& curves, TapMatrix& out);
    /// out = -S^H W S * curves
    void correlate_response(const TapMatrix& curves, TapMatrix& out);

    /// For each tap, the weighted energy of the symbols' means in one pilot interval.
    const Eigen::ArrayXf& energies() const { return energies_; }
    /// The same of their errors. A posterior mean leans towards the noise in its own samples, and
    /// this loading, that of expectation maximisation, takes the resulting bias out.
    const Eigen::ArrayXf& loadings() const { return loadings_; }

    /// The noise variance that explains a residual, after a fit with `freedom` coefficients.
    float noise_var(double residual_energy, double freedom) const;

private:
    double correlate(const TapMatrix& curves, const SlotArray* received, TapMatrix& out);

    void observe_layer(int layer, const cfloat* grid);

    Frame frame_;
    Frame stacked_;
    RowRange rows_;
    std::unique_ptr<GridTransform> transform_;
    std::vector<cfloat> pilot_grid_;
    /// The means of all layers, and the means and variances of one.
    std::vector<cfloat> all_cells_;
    std::vector<cfloat> cells_;
    std::vector<float> variances_;
    /// Over a long one, an eighth of a slot, a parabola follows half a cycle in a slot to 4e-4.
    std::vector<CurveProblem::Span> long_spans_;
    std::vector<CurveProblem::Span> short_spans_;
    std::vector<SlotArray> sent_;
    SlotArray received_;
    std::vector<Pack> packs_;
    std::vector<Pack> correlations_;
    // From row -taps to row M + taps - 1, with a column for each layer.
    Eigen::ArrayXXf row_energies_;
    Eigen::ArrayXXf row_variances_;
    // For each of rows_.
    Eigen::ArrayXf interference_;
    Eigen::ArrayXf weights_;
    Eigen::ArrayXf energies_;
    Eigen::ArrayXf loadings_;
    float mean_variance_ = 0;
    float noise_var_ = 0;
    /// The part of the symbols' errors that the residual hides.
    float share_ = 0;
    bool has_steps_ = false;
    bool has_short_steps_ = false;
};

} // namespace gr::otfs::kernel
