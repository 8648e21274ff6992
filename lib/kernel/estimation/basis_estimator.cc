// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/basis_estimator.h"

#include "kernel/core/simd/flush_denormals.h"

namespace gr::otfs::kernel {

BasisEstimator::BasisEstimator(const Frame& frame)
    : reader_(frame), shape_(measured_taps(frame)), slot_phasors_(frame.pilot_count()),
      estimate_(frame)
{
    const Pilot& pilot = frame.pilot();
    const int last_delay = pilot.first_delay + pilot.taps - 1;
    require(last_delay >= 0, "the pilot's taps end at delay ", last_delay, ": use 0 or more");
    // In cycles a pilot interval. The widest leaves a few dimensions for the noise.
    constexpr double widest = 0.44;
    const double bin = 1.0 / frame.pilot_count();
    for (double spread = widest; spread > 0.01 * bin; spread /= spread > 0.5 * bin ? 1.25 : 2.5)
        spreads_.push_back(spread);
    std::reverse(spreads_.begin(), spreads_.end());
    bases_.resize(spreads_.size());

    coefficients_.setZero(2 * shape_.padded, frame.pilot_count());
    energies_.resize(shape_.padded, frame.pilot_count());
}

const SlepianBasis& BasisEstimator::basis(int spread_index)
{
    std::unique_ptr<SlepianBasis>& entry = bases_[spread_index];
    if (!entry)
        entry = std::make_unique<SlepianBasis>(estimate_.channel, spreads_[spread_index], reader_);
    return *entry;
}

/// Must follow each change to measured_.
void BasisEstimator::take_measurements()
{
    centre_.reset();
    measured_energy_ = measured_.squaredNorm();
}

/// Column n of `out` becomes that of `taps` times conj(phasors[n]).
void BasisEstimator::derotate(const TapMatrix& taps, const std::vector<cfloat>& phasors,
                              Eigen::MatrixXf& out) const
{
    out.setZero(2 * shape_.padded, taps.cols());
    for (Eigen::Index n = 0; n < taps.cols(); ++n) {
        const float re = phasors[n].real();
        const float im = phasors[n].imag();
        for (Eigen::Index d = 0; d < shape_.taps; ++d) {
            const cfloat value = taps(d, n);
            out(d, n) = value.real() * re + value.imag() * im;
            out(shape_.padded + d, n) = value.imag() * re - value.real() * im;
        }
    }
}

/// Shifts the measurements down by `centre`, and finds their coefficients in the basis.
void BasisEstimator::project(const SlepianBasis& basis, double centre)
{
    if (centre_ != centre) {
        centre_ = centre;
        cdouble rotation = 1;
        const cdouble step = phasor(centre);
        for (cfloat& slot_phasor : slot_phasors_) {
            slot_phasor = cfloat(rotation);
            rotation *= step;
        }
        derotate(measured_, slot_phasors_, centred_);
    }
    project_taps(shape_, centred_.data(), basis.values, coefficients_.data(), energies_.data());
}

/// From the dimensions that the channel hardly reaches, or else from the weakest taps.
float BasisEstimator::initial_noise(const SlepianBasis& basis, float outside)
{
    const Eigen::Index strong = (basis.powers > 0.02F).count();
    const Eigen::Index weak = measured_.cols() - strong;
    if (weak > 0)
        return (outside + energies_.middleCols(strong, basis.size() - strong).sum()) /
               static_cast<float>(weak * shape_.taps);
    variances_ = energies_.topRows(shape_.taps).rowwise().mean();
    const auto quartile = variances_.begin() + variances_.size() / 4;
    std::nth_element(variances_.begin(), quartile, variances_.end());
    return std::min(*quartile, 0.1F);
}

void BasisEstimator::fit(int spread_index, double centre, Fit& result)
{
    const SlepianBasis& slepians = basis(spread_index);
    const double room = 0.5 - spreads_[spread_index];
    result.spread_index = spread_index;
    result.centre = std::clamp(centre, -room, room);
    project(slepians, result.centre);

    const Eigen::Index size = slepians.size();
    const auto outside_count = static_cast<float>(measured_.size() - shape_.taps * size);
    const float outside =
        outside_count > 0 ? std::max(measured_energy_ - energies_.leftCols(size).sum(), 0.0F) : 0;
    result.noise = initial_noise(slepians, outside);
    padded_powers_.resize(shape_.padded);
    result.cost =
        fit_powers({shape_, energies_.data(), slepians.powers.data(), size, outside_count, outside},
                   padded_powers_.data(), result.noise);
    result.tap_powers = padded_powers_.head(shape_.taps);
}

/// Keeps this fit if it is the best so far. An index past either end is passed over.
void BasisEstimator::consider(int spread_index, double centre)
{
    if (spread_index < 0 || spread_index >= static_cast<int>(spreads_.size()))
        return;
    fit(spread_index, centre, trial_);
    if (trial_.cost < best_.cost)
        std::swap(trial_, best_);
}

/// Finds the mean frequency. Then tries every fourth spread, and closes in on the best.
void BasisEstimator::choose_fit()
{
    const Eigen::Index pairs = measured_.cols() - 1;
    const cfloat rotation =
        (measured_.rightCols(pairs).array() * measured_.leftCols(pairs).array().conjugate()).sum();
    frequency_ = std::arg(rotation) / (2 * pi);

    const int count = static_cast<int>(spreads_.size());
    fit(count - 1, frequency_, best_);
    for (int index = count - 5; index >= 0; index -= 4)
        consider(index, frequency_);
    for (const int step : {2, 1}) {
        const int middle = best_.spread_index;
        consider(middle - step, frequency_);
        consider(middle + step, frequency_);
    }
    if (best_.spread_index == count - 1 && std::abs(rotation) < 0.3F * measured_energy_)
        centre_wide_fit();
    project(basis(best_.spread_index), best_.centre);
}

/// Neighbouring measurements of a wide spectrum are hardly correlated, so their rotation says
/// little.
void BasisEstimator::centre_wide_fit()
{
    const int widest = best_.spread_index;
    consider(widest, 0);
    consider(widest - 1, 0);
    frequency_ = best_.centre;
}

/// Gives the coefficients, just projected for the best fit, Wiener's weights. Returns the error's
/// power.
float BasisEstimator::weigh_coefficients()
{
    const SlepianBasis& slepians = basis(best_.spread_index);
    const Eigen::Index L = measured_.rows();
    float kept = 0;
    for (Eigen::Index q = 0; q < slepians.size(); ++q) {
        variances_ = best_.tap_powers * slepians.powers[q];
        weights_ = variances_ / (variances_ + best_.noise);
        coefficients_.col(q).head(L).array() *= weights_;
        coefficients_.col(q).segment(shape_.padded, L).array() *= weights_;
        kept += weights_.sum();
    }
    return kept * best_.noise / static_cast<float>(measured_.cols());
}

/// out = factor * coefficients * functions, with column n times phasors[n].
void BasisEstimator::combine(const Eigen::MatrixXf& coefficients, const Functions& functions,
                             const std::vector<cfloat>& phasors, cfloat factor,
                             TapMatrix& out) const
{
    out.resize(shape_.taps, functions.length);
    combine_taps(shape_, coefficients.data(), functions, phasors.data(), factor, out.data());
}

/// Takes out of the measurements what the channel's change during the pilot has added to them.
/// Returns the power of that change in one sample.
float BasisEstimator::remove_drift()
{
    const SlepianBasis& slepians = basis(best_.spread_index);
    const cfloat angular_rate(0,
                              static_cast<float>(2 * pi * best_.centre / frame().pilot_interval()));
    combine(coefficients_, slepians.slopes, slot_phasors_, 1, slopes_);
    combine(coefficients_, slepians.values, slot_phasors_, angular_rate, drifts_);
    slopes_ += drifts_;
    multiply_matrices(reader_.drift().data(), slopes_.data(), drifts_.data(), shape_.taps,
                      shape_.taps, slopes_.cols());
    measured_ -= drifts_;
    take_measurements();
    return slopes_.squaredNorm() / static_cast<float>(slopes_.cols());
}

void BasisEstimator::find_phasors()
{
    const int N = frame().N();
    const int period = frame().pilot().period;
    phasors_.resize(size_t{SlepianBasis::nodes} * N);
    for (int node = 0; node < SlepianBasis::nodes; ++node) {
        const double row = estimate_.channel.node_row(node, SlepianBasis::nodes);
        for (int n = 0; n < period; ++n) {
            const double time = frame().time_of(0, n) + row - reader_.centre_row();
            const cfloat rotation(phasor(best_.centre * time / frame().pilot_interval()));
            for (int j = 0; j < frame().pilot_count(); ++j)
                phasors_[node * N + j * period + n] = rotation * slot_phasors_[j];
        }
    }
}

void BasisEstimator::write_curves(const Eigen::MatrixXf& coefficients, float factor)
{
    combine(coefficients, basis(best_.spread_index).curves, phasors_, factor, curves_);
}

const Estimate& BasisEstimator::estimate(const cfloat* grid)
{
    const FlushDenormals flush;
    level_ = reader_.read(grid, measured_);
    take_measurements();
    choose_fit();
    weigh_coefficients();
    const float slope_power = remove_drift();
    fit(best_.spread_index, best_.centre, best_);
    error_ = weigh_coefficients();
    noise_ =
        reader_.without_data(best_.noise * reader_.energy(), best_.tap_powers.sum(), slope_power);
    find_phasors();
    return write_estimate();
}

} // namespace gr::otfs::kernel
