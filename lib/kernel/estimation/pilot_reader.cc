// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/pilot_reader.h"

#include "kernel/core/simd/vector_ops.h"
#include "kernel/estimation/basis_ops.h"
#include "kernel/estimation/comb_fit.h"

namespace gr::otfs::kernel {
namespace {

int measured_rows(const Frame& frame)
{
    // Whole periods of a superimposed pilot keep the taps orthogonal.
    const int L = frame.pilot().taps;
    return frame.superimposes_pilot() ? (frame.M() - L + 1) / L * L : measured_taps(frame);
}

} // namespace

void require_pilot(const Frame& frame)
{
    require(frame.pilot().kind != PilotKind::none,
            "the frame has no pilot to estimate the channel from: give it one");
}

PilotReader::PilotReader(const Frame& frame)
    : data_power_(frame.superimposes_pilot() ? 1 : 0), derotation_(frame.pilot_count())
{
    require_pilot(frame);
    if (frame.pilot().kind == PilotKind::comb)
        fit_comb(frame);
    else
        fit_delay_rows(frame);
    received_.resize(despread_.cols(), frame.pilot_count());
}

void PilotReader::fit_comb(const Frame& frame)
{
    const CombFit fit(frame);
    comb_ = fit.cells;
    if (comb_->lies_on_data())
        data_power_ =
            1 - static_cast<float>(frame.pilot().comb_rows) / static_cast<float>(frame.M());
    centre_row_ = frame.time_of(0, frame.slot_of_pilot(0)) + fit.centre;
    aperture_ = fit.aperture;
    leak_ = static_cast<float>(fit.leak);
    energy_ = static_cast<float>(measured_taps(frame) / fit.inverse.squaredNorm());
    despread_ = fit.inverse.cast<cfloat>();
    drift_.noalias() = despread_ * TapMatrix(fit.ramped.cast<cfloat>());
    // Scrambled pilots reach each other with random signs, as the data does.
    if (frame.pilot().is_scrambled)
        drift_.setZero();
    derotation_.setOnes();
}

void PilotReader::fit_delay_rows(const Frame& frame)
{
    // The rows hold response * taps, and each pilot makes response's columns orthogonal.
    const int L = frame.pilot().taps;
    const int rows = measured_rows(frame);
    row_transform_ = frame.waveform().make_transform(rows, frame.N());
    first_row_ = frame.pilot().row + L - 1 + frame.pilot().first_delay;
    centre_row_ = first_row_ + 0.5 * (rows - 1);
    TapMatrix response(rows, measured_taps(frame));
    TapMatrix ramped(rows, measured_taps(frame));
    for (int layer = 0; layer < frame.layers(); ++layer) {
        const std::vector<cfloat> sequence = frame.of_layer(layer).pilot_sequence();
        for (int j = 0; j < rows; ++j) {
            for (int d = 0; d < L; ++d) {
                const cfloat heard = response(j, layer * L + d) = sequence[L - 1 + j - d];
                ramped(j, layer * L + d) = heard * static_cast<float>(j - 0.5 * (rows - 1));
            }
        }
    }
    energy_ = response.col(0).squaredNorm();
    despread_ = response.adjoint() / energy_;
    drift_.noalias() = despread_ * ramped;
    for (int n = 0; n < frame.N(); ++n)
        derotation_[n] = cfloat(phasor(-1.0 * n * frame.pilot_doppler() / frame.N()));
}

float PilotReader::read(const cfloat* grid, TapMatrix& taps)
{
    if (comb_)
        comb_->read(grid, received_.data());
    else
        row_transform_->to_slots(grid + first_row_ * received_.cols(), received_.data());
    taps.resize(despread_.rows(), received_.cols());
    multiply_matrices(despread_.data(), received_.data(), taps.data(), taps.rows(),
                      received_.rows(), taps.cols());
    const double power = moments(taps.data(), taps.size()).mean_square;
    if (!(power > 1e-34 && power < 1e34)) {
        taps.setZero();
        return 0;
    }
    const auto level = static_cast<float>(std::sqrt(power));
    for (Eigen::Index d = 0; d < taps.rows(); ++d)
        multiply_samples(&taps(d, 0), derotation_.data(), 1 / level, &taps(d, 0), taps.cols());
    return level;
}

float PilotReader::without_data(float disturbance, float power, float slope_power) const
{
    // The aperture has smoothed the slope that was measured, and the second term makes up for that
    // under Jakes's spectrum.
    const float ramp = slope_power * leak_;
    const float ici = data_power_ > 0 ? 0 : ramp * (1 + 0.9F * ramp / (power + 1e-20F));
    // The difference of two estimates is not to be trusted near zero.
    return std::max(disturbance - data_power_ * power - ici, 0.05F * disturbance);
}

void PilotReader::remove_drift(TapMatrix& taps, int column, double frequency)
{
    respread_.noalias() = despread_.adjoint().lazyProduct(taps.col(column));
    for (int j = 0; j < respread_.size(); ++j)
        respread_[j] *= energy_ * cfloat(phasor(frequency * (centre_row() - first_row_ - j)));
    taps.col(column).noalias() = despread_.lazyProduct(respread_);
}

} // namespace gr::otfs::kernel
