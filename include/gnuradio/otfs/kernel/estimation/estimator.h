// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>
#include <gnuradio/otfs/kernel/core/options.h>

#include <functional>
#include <optional>

namespace gr::otfs::kernel {

/// What an estimator finds in one frame.
struct Estimate {
    explicit Estimate(const Frame& frame)
        : channel(frame), further_layers(frame.layers() - 1, channel)
    {
    }

    ChannelMatrix channel;
    float noise_var = 0;
    /// The expected power of the channel's error, which a detector sees as more noise.
    float error_var = 0;
    /// The power-weighted mean Doppler, in bins.
    double mean_doppler = 0;
    /// The channel as paths, from estimators that find it in that form.
    std::vector<Path> paths;
    bool has_paths = false;
    /// The channel as ChannelMatrix::set_taps() takes it, from estimators that find it in that
    /// form. Unlike the band, it covers the prefixes. At each sample, further layers' taps follow.
    std::vector<cfloat> taps;
    /// If the frame has several layers, `channel` is the first one's and these are the others'.
    std::vector<ChannelMatrix> further_layers;

    ChannelMatrix& layer(int index) { return index == 0 ? channel : further_layers[index - 1]; }
    const ChannelMatrix& layer(int index) const
    {
        return index == 0 ? channel : further_layers[index - 1];
    }
    /// Of all layers together.
    float power() const
    {
        float sum = channel.power();
        for (const ChannelMatrix& further : further_layers)
            sum += further.power();
        return sum;
    }
};

/// Finds the channel and the noise variance from a frame's pilot. An instance serves one thread at
/// a time, and carries nothing over from one frame to the next.
class OTFS_API Estimator
{
public:
    Estimator() = default;
    virtual ~Estimator() = default;
    Estimator(const Estimator&) = delete;
    Estimator& operator=(const Estimator&) = delete;

    virtual const Frame& frame() const = 0;

    /// The result stays valid until the next call.
    virtual const Estimate& estimate(const cfloat* grid) = 0;

    virtual bool can_refine() const { return false; }

    /// Improves the last estimate, which must be of the same grid, with the data as further
    /// pilots. `means` and `variances` are the posteriors of the symbols, over the whole grid and
    /// without a superimposed pilot. Those in the pilot's cells are not read. With several
    /// layers they cover the grid of Frame::stacked().
    virtual const Estimate& refine(const cfloat* /*grid*/, const cfloat* /*means*/,
                                   const float* /*variances*/)
    {
        throw std::invalid_argument(
            "this estimator cannot refine: use basis, off_grid or superimposed");
    }
};

/// What callers need to know of an estimator before they make it.
struct EstimatorTraits {
    /// The only domain in which it works, or empty for all.
    std::optional<Domain> domain = Domain::delay_doppler;
    /// Whether it must be told the data's modulation, in the option bits_per_symbol.
    bool needs_modulation = false;
    /// Whether it does best when it is told the largest Doppler, in the option max_doppler.
    bool needs_doppler = false;
    /// Whether it estimates the channels of several layers.
    bool takes_layers = false;
};

/// Those that work in a domain.
OTFS_API std::vector<std::string> estimator_names_in(Domain domain);
/// Those that work on OTFS.
OTFS_API std::vector<std::string> estimator_names();

OTFS_API EstimatorTraits estimator_traits(const std::string& name, const Frame& frame);

/// Refuses what make_estimator() would refuse of a built-in estimator, without making it. Returns
/// the options with their defaults.
OTFS_API Options check_estimator(const std::string& name, const Frame& frame,
                                 const Options& options);

OTFS_API std::unique_ptr<Estimator> make_estimator(const std::string& name, const Frame& frame,
                                                   const Options& options = {});

/// As DetectorFactory and register_detector().
using EstimatorFactory = std::function<std::unique_ptr<Estimator>(const Frame&, const Options&)>;
OTFS_API void register_estimator(const std::string& name, EstimatorFactory factory);
OTFS_API void register_estimator_with_traits(const std::string& name, EstimatorFactory factory,
                                             const EstimatorTraits& traits);

} // namespace gr::otfs::kernel
