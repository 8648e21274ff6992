// SPDX-License-Identifier: GPL-3.0-or-later
// Detectors, estimators and their results, as Python takes them.
#pragma once

#include "common.h"

#include <gnuradio/otfs/kernel/detection/detector.h>
#include <gnuradio/otfs/kernel/estimation/estimator.h>

#include "kernel/receiver/iterative_receiver.h"

namespace gr::otfs::bindings {

/// A detector, and room for the channels that it is given.
struct BatchDetector {
    std::unique_ptr<kernel::Detector> detector;
    std::vector<kernel::Estimate> channels;

    void make_room(size_t antennas)
    {
        while (channels.size() < antennas)
            channels.emplace_back(detector->frame().at_antenna());
    }
};

using SharedDetector = Shared<BatchDetector>;

inline std::unique_ptr<BatchDetector> for_batches(std::unique_ptr<kernel::Detector> detector)
{
    auto batch = std::make_unique<BatchDetector>(BatchDetector{std::move(detector), {}});
    batch->make_room(1);
    return batch;
}

/// Received grids, each with its true channel and its noise. Each array has `antennas` entries in
/// a row for each frame, and `indices` one for each layer within those.
class Frames
{
public:
    /// `frame` is the detector's.
    Frames(const kernel::Frame& frame, const Array<cfloat>& grids, const Channels& channels,
           const Array<int64_t>& indices, const Array<float>& noise_vars, int antennas);

    py::ssize_t count() const { return count_; }
    int antennas() const { return antennas_; }
    const cfloat* grid(py::ssize_t i, int antenna) const
    {
        return grids_ + (i * antennas_ + antenna) * cells_;
    }

    /// They point into `room`, which has an estimate for each antenna.
    std::vector<kernel::Branch> with_true_channels(py::ssize_t i,
                                                   std::vector<kernel::Estimate>& room);

private:
    int antennas_;
    int layers_;
    py::ssize_t cells_;
    py::ssize_t count_ = 0;
    const cfloat* grids_;
    const int64_t* indices_;
    const float* noise_vars_;
    std::vector<ChannelLoader> loaders_;
};

/// The arrays that a detector fills for a batch of frames.
class Detections
{
public:
    Detections(const kernel::Detector& detector, py::ssize_t frames, bool with_precisions);

    /// Neither needs the GIL.
    kernel::Detection of(py::ssize_t frame) const;
    void record_history(py::ssize_t frame);

    /// The decisions, the LLRs, the means, the equalised symbols, their precisions and the history.
    py::tuple arrays() const;

private:
    const kernel::Detector& detector_;
    py::ssize_t cells_;
    int bits_;
    Array<float> llrs_;
    Array<cfloat> means_;
    Array<cfloat> decisions_;
    Array<cfloat> equalized_;
    Array<float> precisions_;
    Array<float> history_;
    kernel::Detection all_;
    float* progress_;
};

/// An estimator as Python has it: each refinement starts afresh from the pilot's estimate.
class StatelessEstimator : public kernel::Estimator
{
public:
    explicit StatelessEstimator(kernel::Estimator& inner) : inner_(inner) {}

    const kernel::Frame& frame() const override { return inner_.frame(); }
    const kernel::Estimate& estimate(const cfloat* grid) override { return inner_.estimate(grid); }
    /// So that one that cannot refine says so, and is not passed over.
    bool can_refine() const override { return true; }
    const kernel::Estimate& refine(const cfloat* grid, const cfloat* means,
                                   const float* variances) override
    {
        inner_.estimate(grid);
        return inner_.refine(grid, means, variances);
    }

private:
    kernel::Estimator& inner_;
};

/// The estimates of a batch of frames.
class Estimates
{
public:
    /// `frame` is the estimator's.
    Estimates(const kernel::Frame& frame, py::ssize_t count);

    /// Takes the next frame's, and needs no GIL.
    void append(const kernel::Estimate& estimate);

    /// The noise_var, error_var and mean_doppler of each frame; its paths, for those that have
    /// them; and for the others each layer's taps of the pilot's whole window, at each sample.
    py::tuple arrays() const;

private:
    void append_taps(const kernel::Estimate& estimate, int layer);

    kernel::Frame frame_;
    std::vector<double> numbers_;
    std::vector<std::vector<std::tuple<cfloat, double, double>>> paths_;
    size_t count_;
    /// Room is taken at the first estimate that has taps.
    std::shared_ptr<std::vector<cfloat>> taps_ = std::make_shared<std::vector<cfloat>>();
    std::vector<cfloat> band_;
};

} // namespace gr::otfs::bindings
