// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/band_solver.h"
#include "kernel/detection/equalizer.h"
#include "kernel/detection/normal_equations.h"

namespace gr::otfs::kernel {

/// The linear MMSE estimate of a grid, computed in the time domain (thesis, algorithm 5-1).
///
/// A cell's variance is the mean over the samples that it is spread on: its delay row, or its slot.
class OTFS_API LmmseEqualizer : public Equalizer
{
public:
    explicit LmmseEqualizer(const Frame& frame) : Equalizer(frame), equations_(frame) {}

    void observe(const Observation& observation) override;
    bool resolves_cells() const override { return false; }
    void equalize(const cfloat* means, float mean_variance, const float* variances) override;
    void allow_shortcuts() override
    {
        may_be_rough_ = true;
        equations_.allow_steps();
    }

private:
    double relative_noise() const override { return equations_.noise(); }

    NormalEquations equations_;
    BandSolver solver_;
    bool may_be_rough_ = false;
};

} // namespace gr::otfs::kernel
