// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/frame.h>
#include <gnuradio/otfs/kernel/row_dft.h>

#include <Eigen/Core>

namespace gr::otfs::kernel {

/// Taps down the rows, and slots or Doppler bins along them.
using TapMatrix = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Refuses a frame that has no pilot.
void require_pilot(const Frame& frame);

/// Measures every tap once in each slot, by least squares on the rows that only the pilot reaches.
/// A superimposed pilot has no such rows, so its measurements take the data for noise.
class PilotReader
{
public:
    explicit PilotReader(const Frame& frame);

    /// Fills `taps`, and returns the level by which it has divided them to get unit mean power.
    float read(const cfloat* grid, TapMatrix& taps);

    /// Noise of variance v on the samples is noise of variance v / energy() on a measurement.
    float energy() const { return energy_; }

    /// The noise's part of a `disturbance` that was measured on a channel of this `power`.
    float without_data(float disturbance, float power) const
    {
        // The difference of two estimates is not to be trusted near zero.
        return superimposed_ ? std::max(disturbance - power, 0.05F * disturbance) : disturbance;
    }

    /// The row of its slot to which a measurement refers.
    double centre_row() const
    {
        return first_row_ + 0.5 * static_cast<double>(received_.rows() - 1);
    }

    /// A channel that changes by `slopes` a sample adds drift() * slopes to the measurements.
    const TapMatrix& drift() const { return drift_; }

    /// Makes one column exact, at centre_row(), for taps that all turn by `frequency` cycles a
    /// sample. Left alone, that turn leaks each tap of a spread pilot into the others.
    void remove_drift(TapMatrix& taps, int column, double frequency);

private:
    bool superimposed_;
    int first_row_;
    float energy_;
    RowDft dft_;
    Eigen::VectorXcf unturn_;
    Eigen::VectorXcf respread_;
    TapMatrix despread_;
    TapMatrix drift_;
    TapMatrix received_;
};

} // namespace gr::otfs::kernel
