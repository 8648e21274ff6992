// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detection/detector.h>

namespace gr::otfs::kernel {

/// What a detector believes after one iteration. Both are means over the data cells.
struct Iteration {
    /// The symbols' posterior variance: the mean square error that it expects.
    double variance = 0;
    /// The symbols' energy over the variance of the noise and interference at the demapper.
    double effective_snr = 0;
};

/// A detector in which an equaliser and the demapper take turns, and which records its progress.
class OTFS_API IterativeDetector : public Detector
{
public:
    IterativeDetector(const Frame& frame, const Constellation& constellation, int iterations);

    bool combines_antennas() const override { return true; }

    /// The last frame's iterations. If it settled early, the last one that ran is repeated. The
    /// final variance is measured only if the posterior means were asked for.
    const std::vector<Iteration>& history() const { return history_; }

    /// As Equalizer::allow_shortcuts(), if it has an equaliser.
    virtual void allow_shortcuts() {}

protected:
    int iterations() const { return static_cast<int>(history_.size()); }
    void record(int iteration, double variance, double equalized_variance);

    /// Sets a grid to the known symbols and the priors' means, and another to the priors' variances
    /// unless it is null. Returns their mean.
    float start_from_priors(const Observation& observation, cfloat* means,
                            float* variances = nullptr) const;

    /// Demaps the last iteration's grid into the detection. Returns the mean posterior variance.
    double conclude(const cfloat* equalized, const float* precisions, const float* priors,
                    const Detection& detection) const;

private:
    std::vector<Iteration> history_;
};

} // namespace gr::otfs::kernel
