// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/dft.h"
#include "kernel/detection/iterative_detector.h"
#include "kernel/detection/normal_equations.h"

namespace gr::otfs::kernel {

/// The iterative delay-Doppler rake (T. Thaj and E. Viterbo, "Low complexity iterative rake
/// decision feedback equalizer for zero-padded OTFS systems"), with soft decisions.
///
/// It takes one delay row at a time. In the delay-time domain it cancels the other rows and
/// combines the row's echoes by their maximum ratio. It then demaps the row in the Doppler domain,
/// and feeds the posterior means back at once. It solves no system of equations.
class Rake : public IterativeDetector
{
public:
    /// `damping` is the share of the new mean in what is fed back.
    Rake(const Frame& frame, const Constellation& constellation, int iterations, float damping);

private:
    void detect_data(const Observation& observation, const Detection& detection) override;
    Iteration sweep(const float* priors);
    double combine_row(int l, const SlotArray& matched, float least_variance);
    double feed_back_row(int l, const float* priors);

    float damping_;
    NormalEquations equations_;
    RowDft row_dft_;
    std::vector<cfloat> means_;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
    /// The variance of each delay row's means.
    std::vector<float> variances_;
    /// How far the sweep has moved the means, in the time domain.
    SlotArray moved_;
    std::vector<float> neighbour_variances_;
    std::vector<cfloat> row_;
};

} // namespace gr::otfs::kernel
