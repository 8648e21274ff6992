// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detection/observation.h>

namespace gr::otfs::kernel {

/// A received frame r = H s + noise in the time domain, as H^H W H and H^H W (r - H m).
///
/// Both are sums over the antennas. W makes the noise white: it is the least noise variance over
/// the antenna's own, and half that where the demodulator has added the zero padding, and so a
/// second sample of noise. All results are divided by the channels' weighted power, which keeps
/// them near 1 at any signal level.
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
        const ChannelMatrix* channel = nullptr;
        /// Its part of W, over the weighted power of all channels.
        float scale = 0;
        std::vector<cfloat> received;
        SlotArray residual;
    };

    void build_gram(const Branch& branch, SlotArray& gram);
    RowRange smooth_rows(const ChannelMatrix& channel) const;
    void interpolate_gram(const Branch& branch, RowRange rows, SlotArray& gram);
    void weigh_overlap(SlotArray& array, float weight) const;

    Frame frame_;
    std::unique_ptr<GridTransform> transform_;
    /// One for each antenna, with the longest channel first.
    std::vector<Branch> branches_;
    double noise_ = 0;
    std::vector<cfloat> signal_;
    SlotArray whitened_gains_;
    SlotArray gram_;
    /// A later antenna's term of a sum.
    SlotArray term_;
    /// The rows through which interpolate_gram() draws its curves, and what each adds to a row.
    std::vector<int> node_rows_;
    std::vector<float> row_weights_;
    std::vector<Pack> node_values_;
    SlotArray means_;
    SlotArray matched_;
};

} // namespace gr::otfs::kernel
