// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detection/observation.h>

#include <array>

namespace gr::otfs::kernel {

/// A received frame r = H s + noise in the time domain, as H^H W H and H^H W (r - H m).
///
/// Both are sums over the antennas. W makes the noise white: it is the least noise variance over
/// the antenna's own, and half that where the demodulator has added the zero padding, and so a
/// second sample of noise. All results are divided by the channels' weighted power, which keeps
/// them near 1 at any signal level.
///
/// On a stacked frame s holds the layers' samples in turn. H then has a column for each, and
/// H^H W H is a band as many times as wide.
class OTFS_API NormalEquations
{
public:
    explicit NormalEquations(const Frame& frame);

    GridTransform& transform() { return *transform_; }

    /// Takes a conditioned observation, whose channels must stay as they are until the last
    /// match().
    void observe(const Observation& observation);

    /// The noise variance on the scale of the results, kept within 1e-9 to 1e9.
    double noise() const { return noise_; }

    /// gram()[i][b] is entry (i, i - b) of H^H W H. Known rows and halos need complete_gram().
    const SlotArray& gram() const { return gram_; }
    /// Where the noise is strong and the channel smooth, a few rows may then share one row of
    /// gram(). gram_rows() has the one for each. This rules out complete_gram().
    void allow_steps() { may_have_steps_ = true; }
    const std::vector<int>& gram_rows() const { return gram_rows_; }
    /// Makes the known rows zero, and fills the halos.
    void complete_gram();

    /// H^H W (r - H m), where m is the signal of the grid `means`.
    const SlotArray& match(const cfloat* means);
    /// The same as a grid. `matched` may be `means`.
    void match_grid(const cfloat* means, cfloat* matched);
    /// What the mean power of the whitened r - H m of the last match() has beyond the noise.
    double unexplained_power() const;

private:
    struct Branch {
        std::array<const ChannelMatrix*, limits::layers> channels{};
        /// Its part of W, over the weighted power of all channels.
        float scale = 0;
        /// Whether its part of the Gram band is interpolated.
        bool is_smooth = false;
        std::vector<cfloat> received;
        SlotArray residual;
        /// Only for a frame with zero padding.
        std::array<SlotArray, limits::layers> whitened_gains;

        const ChannelMatrix& channel() const { return *channels[0]; }
    };

    void build_gram();
    void write_gram_row(const Branch& branch, int l, bool adds);
    bool takes_steps() const;
    RowRange smooth_rows(const ChannelMatrix& channel) const;
    RowRange choose_smooth_branches();
    void interpolate_gram(RowRange rows);
    void weigh_overlap(SlotArray& array, float weight) const;

    /// That of one antenna, and that of the symbols.
    Frame frame_;
    Frame stacked_;
    std::unique_ptr<GridTransform> antenna_transform_;
    std::unique_ptr<GridTransform> transform_;
    /// One for each antenna.
    std::vector<Branch> branches_;
    double noise_ = 0;
    std::vector<cfloat> signal_;
    SlotArray gram_;
    std::vector<int> gram_rows_;
    bool may_have_steps_ = false;
    /// A row of the product of two layers' channels.
    std::vector<Pack> products_;
    /// One antenna's and one layer's term of matched_.
    SlotArray term_;
    /// The rows through which interpolate_gram() draws its curves, and what each adds to a row.
    std::vector<int> node_rows_;
    std::vector<float> row_weights_;
    int steps_ = 0;
    std::vector<Pack> node_values_;
    std::array<SlotArray, limits::layers> means_;
    SlotArray matched_;
};

} // namespace gr::otfs::kernel
