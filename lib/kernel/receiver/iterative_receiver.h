// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detection/detector.h>
#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/core/stage_clock.h"
#include "kernel/detection/equalizer.h"
#include "kernel/receiver/stopping_rule.h"

namespace gr::otfs::kernel {

class Restorer;
struct SoftSymbols;

/// One receive antenna's frame, and what is known of its channel.
struct Branch {
    const cfloat* grid;
    const Estimate* estimate;
    /// The estimator that gave `estimate`. With null, the channel is never refined.
    Estimator* estimator = nullptr;
    /// As in Antenna.
    const float* weights = nullptr;
    /// For a frame of which a part was lost to interference, or null.
    Restorer* restorer = nullptr;
    /// What that loss adds to the noise, beyond what the estimate shows.
    float distortion_var = 0;
    const float* cell_weights = nullptr;
    /// The noise that the frame has shown, if that is more than an estimate may say.
    float least_noise_var = 0;

    /// What a detector sees. The estimate's error is more noise to it.
    Antenna antenna() const
    {
        const float noise_var = estimate->noise_var + estimate->error_var + distortion_var;
        return {grid,    estimate->channel, std::max(noise_var, least_noise_var),
                weights, cell_weights,      estimate->further_layers.data()};
    }

    /// The channel's power over that noise, or 0 if the antenna is silent.
    double snr() const
    {
        const double ratio = estimate->power() / std::max(antenna().noise_var, 1e-30F);
        return ratio > 0 ? std::min(ratio, 1e9) : 0;
    }

    /// Renews the estimate, if it can be.
    void refine(const SoftSymbols& symbols);
};

/// What is known of a frame's symbols after a pass. Each array covers the whole grid.
struct SoftSymbols {
    /// Of the posteriors.
    const cfloat* means;
    const float* variances;
    /// The means of the detector's next priors, which hold nothing of its own last output.
    const cfloat* prior_means;
};

/// Puts back what a branch's frame has lost, as its symbols become known.
class Restorer
{
public:
    virtual ~Restorer() = default;

    /// Otherwise `prior_means` may be null.
    virtual bool needs_priors() const = 0;
    /// Renews the branch's grid, estimate and weights, in place of its estimator's refine().
    virtual void refine(Branch& branch, const SoftSymbols& symbols) = 0;
};

/// A soft-in, soft-out decoder. It takes the LLRs of a frame's data cells, and returns whether it
/// knows its decisions to be right. If not, it writes its extrinsic LLRs in the same order, unless
/// their array is null.
using SisoDecoder = std::function<bool(const float* llrs, float* extrinsic)>;

struct LoopOutcome {
    int passes = 0;
    bool decoded = false;
};

/// The one loop of detection, decoding and channel estimation, over any implementation of its
/// steps.
///
/// detect(is_first) leaves its extrinsic LLRs in `llrs`, for the rule. decode(is_last) returns
/// whether the frame is known to be right. feed_back() prepares the next pass's priors and channel.
template <class Detect, class Decode, class FeedBack>
LoopOutcome iterate(StoppingRule rule, const std::vector<float>& llrs, Detect detect, Decode decode,
                    FeedBack feed_back)
{
    for (int pass = 1;; ++pass) {
        detect(pass == 1);
        const bool is_last = rule.is_last(pass);
        const bool decoded = decode(is_last);
        if (decoded || is_last || rule.gives_up(pass, llrs))
            return {pass, decoded};
        feed_back();
    }
}

/// A surer prior cancels its symbol no better, and would drown the detector's own part.
constexpr float largest_fed_back_llr = 30;

/// That loop's steps, on the kernels.
///
/// Each pass detects and decodes. Before the next one, the decoder's posteriors refine the channel
/// as soft symbols, and its extrinsic LLRs become the detector's priors. Without a decoder, the
/// detector's own posteriors refine the channel. Nothing is carried over between frames.
class OTFS_API IterativeReceiver
{
public:
    struct Task {
        Detector& detector;
        /// Their estimates are replaced as they are refined.
        std::vector<Branch>& branches;
        SisoDecoder decoder{};
        /// Takes the results of each run of the detector.
        Detection detection{};
        /// As in Observation.
        const cfloat* known = nullptr;
        /// An equaliser whose output the decoder takes first, in place of the detector's.
        const Equalizer* first_pass = nullptr;
        /// Noise that the detector's first pass assumes beyond the estimates'.
        float unexplained_var = 0;
        /// The least noise that the detector assumes, over the channel's power.
        float noise_floor = 0;
        StageClock* clock = nullptr;
    };

    LoopOutcome run(const Task& task, StoppingRule rule);

    /// Refines the channels from the last pass of a run() without a decoder, as another pass would.
    void refine_channels(const Task& task);

    /// The detector's extrinsic LLRs of the last pass, for the data cells.
    const std::vector<float>& llrs() const { return llrs_; }

private:
    void demap_first_pass(const Task& task);
    void detect(const Task& task, const float* priors, float unexplained_var);
    void find_means(const Task& task, const float* llrs, cfloat* means, float* variances);

    std::vector<Antenna> antennas_;
    // For the data cells.
    std::vector<float> llrs_;
    std::vector<float> extrinsic_;
    std::vector<float> posteriors_;
    // For the whole grid. `found_` points to the task's arrays, or else to these.
    DemapOutputs found_;
    std::vector<float> grid_llrs_;
    std::vector<float> grid_priors_;
    std::vector<cfloat> means_;
    std::vector<cfloat> prior_means_;
    std::vector<float> variances_;
};

} // namespace gr::otfs::kernel
