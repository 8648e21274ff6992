// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel_matrix.h>
#include <gnuradio/otfs/kernel/row_dft.h>

namespace gr::otfs::kernel {

/// A received frame r = H s + noise in the time domain, as H^H W H and H^H W (r - H m).
///
/// W makes the noise white. It is 1/2 where the demodulator has added the zero padding, and so a
/// second sample of noise, and 1 elsewhere. All results are divided by the channel's power, which
/// keeps them near 1 at any signal level.
class OTFS_API NormalEquations
{
public:
    explicit NormalEquations(const Frame& frame);

    /// Takes a received grid. `channel` must stay as it is until the last match().
    void observe(const cfloat* grid, const ChannelMatrix& channel, float noise_var);

    /// The factor in all results: 1 / the channel's power.
    float scale() const { return scale_; }
    /// The noise variance on that scale, kept within 1e-9 to 1e9.
    double noise() const { return noise_; }

    /// gram()[i][b] is entry (i, i - b) of H^H W H. Known rows and halos need complete_gram().
    const SlotArray& gram() const { return gram_; }
    /// Makes the known rows zero, and fills the halos.
    void complete_gram();

    /// H^H W (r - H m), where m is the signal of the grid `means`.
    const SlotArray& match(const cfloat* means);
    /// The same as a grid. `matched` may be `means`.
    void match_grid(const cfloat* means, cfloat* matched);
    /// The mean power of the whitened r - H m of the last match().
    double residual_power() const;

private:
    void build_gram(const SlotArray& gains);
    RowRange smooth_rows() const;
    void interpolate_gram(RowRange rows);
    void weigh_overlap(SlotArray& array, float weight) const;

    Frame frame_;
    RowDft dft_;
    const ChannelMatrix* channel_ = nullptr;
    float scale_ = 1;
    double noise_ = 0;
    std::vector<cfloat> received_;
    std::vector<cfloat> signal_;
    SlotArray whitened_gains_;
    SlotArray gram_;
    /// The rows through which interpolate_gram() draws its curves, and what each adds to a row.
    std::vector<int> node_rows_;
    std::vector<float> row_weights_;
    std::vector<Pack> node_values_;
    SlotArray means_;
    SlotArray residual_;
    SlotArray matched_;
};

} // namespace gr::otfs::kernel
