// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/waveform/comb_cells.h"

#include <Eigen/Core>

#include <optional>

namespace gr::otfs::kernel {

/// Taps down the rows, and slots or Doppler bins along them.
using TapMatrix = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Those of all layers.
inline int measured_taps(const Frame& frame)
{
    return frame.layers() * frame.pilot().taps;
}

/// Refuses a frame that has no pilot.
void require_pilot(const Frame& frame);

/// Measures every tap once in each slot of the pilot, by least squares on the rows that only the
/// pilot reaches. A superimposed pilot has no such rows, so its measurements take the data for
/// noise. Nor has a comb on a channel that changes within a slot: its measurements take the ICI for
/// noise. The taps of each further layer follow those of the first.
class PilotReader
{
public:
    explicit PilotReader(const Frame& frame);

    /// Fills `taps`, and returns the level by which it has divided them to get unit mean power.
    float read(const cfloat* grid, TapMatrix& taps);

    /// Noise of variance v on the samples is noise of variance v / energy() on a measurement.
    float energy() const { return energy_; }

    /// The noise's part of a `disturbance` that was measured on a channel of this `power`, whose
    /// change in one sample has `slope_power`.
    float without_data(float disturbance, float power, float slope_power = 0) const;

    /// The time of the first measurement, and the samples over which it is the channel's mean. An
    /// embedded pilot is so short that it counts as an instant.
    double centre_row() const { return centre_row_; }
    int aperture() const { return aperture_; }

    /// A channel that changes by `slopes` a sample adds drift() * slopes to the measurements.
    const TapMatrix& drift() const { return drift_; }

    /// Makes one column exact, at centre_row(), for taps that all rotate by `frequency` cycles a
    /// sample. Left alone, that rotation leaks each tap of a spread pilot into the others.
    void remove_drift(TapMatrix& taps, int column, double frequency);

private:
    void fit_delay_rows(const Frame& frame);
    void fit_comb(const Frame& frame);

    /// Of the data that lies under the pilot in the rows that are read.
    float data_power_;
    /// The grid's rows that are read: consecutive ones from first_row_, or else a comb's.
    int first_row_ = 0;
    std::optional<CombCells> comb_;
    double centre_row_ = 0;
    int aperture_ = 0;
    float energy_ = 0;
    /// As in CombFit.
    float leak_ = 0;
    std::unique_ptr<GridTransform> row_transform_;
    Eigen::VectorXcf derotation_;
    Eigen::VectorXcf respread_;
    TapMatrix despread_;
    TapMatrix drift_;
    TapMatrix received_;
};

} // namespace gr::otfs::kernel
