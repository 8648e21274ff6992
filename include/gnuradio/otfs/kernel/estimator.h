// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detector.h>

namespace gr::otfs::kernel {

/// What an estimator finds in one frame.
struct Estimate {
    explicit Estimate(const Frame& frame) : channel(frame) {}

    ChannelMatrix channel;
    float noise_var = 0;
    /// The expected power of the channel's error, which a detector sees as more noise.
    float error_var = 0;
    /// The power-weighted mean Doppler, in bins.
    double mean_doppler = 0;
    /// The channel as paths, from estimators that find it in that form.
    std::vector<Path> paths;
    bool has_paths = false;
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
    /// without a superimposed pilot. Those in an embedded pilot's rows are not read.
    virtual const Estimate& refine(const cfloat* /*grid*/, const cfloat* /*means*/,
                                   const float* /*variances*/)
    {
        throw std::invalid_argument(
            "this estimator cannot refine: use basis, off_grid or superimposed");
    }
};

OTFS_API std::vector<std::string> estimator_names();

OTFS_API std::unique_ptr<Estimator> make_estimator(const std::string& name, const Frame& frame,
                                                   const Options& options = {});

} // namespace gr::otfs::kernel
