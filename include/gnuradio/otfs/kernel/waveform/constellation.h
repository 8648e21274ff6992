// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <string>
#include <vector>

namespace gr::otfs::kernel {

/// Points and their labels. A point's index is its label, with the first bit highest.
class OTFS_API Constellation
{
public:
    static constexpr int max_bits = 8;

    /// A part of the constellation that can be demapped on its own. A point is the sum of one
    /// point from each part, so square QAM has two parts, and costs 2*sqrt(size) a symbol.
    struct Part {
        /// The places in the label of this part's bits, highest first.
        std::vector<int> bits;
        std::vector<cfloat> points;
    };

    /// Any 2, 4, ..., 256 points. They are scaled to unit mean energy.
    explicit Constellation(std::vector<cfloat> points);

    /// One of names(): Gray labelled, and as in 3GPP TS 38.211 clause 5.1 for QAM.
    static Constellation named(const std::string& name);
    static const std::vector<std::string>& names();

    int bits_per_symbol() const { return bits_; }
    const std::vector<cfloat>& points() const { return points_; }
    const std::vector<Part>& parts() const { return parts_; }

    /// From count * bits_per_symbol() bits, one to a byte, to `count` symbols.
    void map(const uint8_t* bits, cfloat* symbols, size_t count) const;

private:
    std::vector<Part> split_into_axes() const;

    std::vector<cfloat> points_;
    std::vector<Part> parts_;
    int bits_ = 0;
};

/// What demap() writes for each symbol. It skips what is null.
struct DemapOutputs {
    /// Posterior log P(1)/P(0), bits_per_symbol() of them.
    float* llrs = nullptr;
    /// The posterior mean.
    cfloat* means = nullptr;
    /// The most probable point.
    cfloat* decisions = nullptr;
    /// The posterior variance.
    float* variances = nullptr;

    bool wants_moments() const { return means != nullptr || variances != nullptr; }

    DemapOutputs advanced(ptrdiff_t symbols, int bits_per_symbol) const
    {
        return {llrs != nullptr ? llrs + symbols * bits_per_symbol : nullptr,
                means != nullptr ? means + symbols : nullptr,
                decisions != nullptr ? decisions + symbols : nullptr,
                variances != nullptr ? variances + symbols : nullptr};
    }
};

/// The largest magnitude of an LLR that a kernel gives. Larger priors count as this.
constexpr float max_llr = 1e4F;

/// Exact posteriors of `count` symbols x from observed = x + noise.
///
/// `precisions` holds 1 / (noise variance) for each symbol, and may hold zeros. With null for
/// it, nothing is observed, and the moments are those of the priors. `priors` holds LLRs, or is
/// null. Returns the sum of the posterior variances, if `out.wants_moments()`.
OTFS_API double demap(const Constellation& constellation, const cfloat* observed,
                      const float* precisions, const float* priors, ptrdiff_t count,
                      const DemapOutputs& out);

/// The same for the data cells of whole grids. Returns their mean posterior variance.
OTFS_API double demap_data(const Frame& frame, const Constellation& constellation,
                           const cfloat* observed, const float* precisions, const float* priors,
                           const DemapOutputs& out);

} // namespace gr::otfs::kernel
