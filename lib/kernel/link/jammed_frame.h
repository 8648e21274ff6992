// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include "kernel/channel/response_canceller.h"
#include "kernel/link/hypothesis.h"
#include "kernel/receiver/iterative_receiver.h"
#include "kernel/sync/suppressor.h"

namespace gr::otfs::kernel {

/// A frame with interference, as the iterative receiver takes it.
///
/// The detector gets every sample, with the weight N0 / (N0 + I) that its interference I leaves it.
/// A notch also takes the signal in its band, which the first pass meets as noise. Each later pass
/// puts back the part that the decoder expects there, so the notch ends up costing only its band.
/// OFDM has nothing to put back: the subcarriers in a notch get a small weight.
class JammedFrame : public Restorer
{
public:
    explicit JammedFrame(const Frame& frame);

    /// Estimates the channel. The suppressor must keep its frame while the branch is in use.
    Branch observe(Suppressor& suppressor, const Hypothesis& hypothesis, Estimator& estimator);

    /// Gives that branch its weights and its distortion, which depend on the estimate.
    void weigh_first_pass(Branch& branch);

    bool needs_priors() const override { return suppressor_->has_notches(); }
    void refine(Branch& branch, const SoftSymbols& symbols) override;

private:
    void demodulate(const cfloat* samples, std::vector<cfloat>& grid);
    void expect(const Estimate& estimate, const cfloat* means);
    float distortion_var(const Branch& branch, double symbol_var) const;
    void restore_notches();
    void weigh(Branch& branch, double noisy_share);
    void weigh_subcarriers(Branch& branch);

    Frame frame_;
    Frame stacked_;
    Modulator modulator_;
    std::unique_ptr<GridTransform> transform_;
    Suppressor* suppressor_ = nullptr;
    Hypothesis hypothesis_;
    /// For the detector, and for the estimator, which takes no weights.
    std::vector<cfloat> grid_;
    std::vector<cfloat> filled_grid_;
    std::vector<float> weights_;
    std::vector<float> cell_weights_;
    // Samples, as they were received: without the hypothesis.
    std::vector<cfloat> expected_;
    std::vector<cfloat> restored_;
    std::vector<cfloat> corrected_;
    /// One layer as it was sent, and the negated response to all.
    std::vector<cfloat> sent_;
    std::vector<cfloat> slots_;
    ResponseCanceller canceller_;
};

} // namespace gr::otfs::kernel
