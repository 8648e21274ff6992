// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/basis_estimator.h"

#include "kernel/simd/flush_denormals.h"
#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

/// Relative to the measurements' mean power: what float32 can still tell from zero.
constexpr float least_noise = 1e-6F;

} // namespace

BasisEstimator::BasisEstimator(const Frame& frame) : reader_(frame), estimate_(frame)
{
    // In cycles a slot. The widest leaves a few dimensions for the noise.
    constexpr double widest = 0.44;
    const double bin = 1.0 / frame.N();
    for (double spread = widest; spread > 0.01 * bin; spread /= spread > 0.5 * bin ? 1.25 : 2.5)
        spreads_.push_back(spread);
    std::reverse(spreads_.begin(), spreads_.end());
    bases_.resize(spreads_.size());

    const int L = frame.pilot().taps;
    centred_.resize(Eigen::Index{2} * L, frame.N());
    coefficients_.resize(Eigen::Index{2} * L, frame.N());
    combined_.resize(Eigen::Index{2} * L, Eigen::Index{SlepianBasis::nodes} * frame.N());
    energies_.resize(L, frame.N());
}

const SlepianBasis& BasisEstimator::basis(int spread_index)
{
    std::unique_ptr<SlepianBasis>& entry = bases_[spread_index];
    if (!entry)
        entry = std::make_unique<SlepianBasis>(estimate_.channel, spreads_[spread_index],
                                               reader_.centre_row());
    return *entry;
}

double BasisEstimator::mean_frequency() const
{
    const Eigen::Index pairs = measured_.cols() - 1;
    const cfloat turn =
        (measured_.rightCols(pairs).array() * measured_.leftCols(pairs).array().conjugate()).sum();
    return std::arg(turn) / (2 * pi);
}

/// Shifts the measurements down by `centre`, and finds their coefficients in the basis.
void BasisEstimator::project(const SlepianBasis& basis, double centre)
{
    const Eigen::Index L = measured_.rows();
    cdouble turn = 1;
    const cdouble step = phasor(-centre);
    for (Eigen::Index n = 0; n < measured_.cols(); ++n, turn *= step) {
        const auto re = static_cast<float>(turn.real());
        const auto im = static_cast<float>(turn.imag());
        centred_.col(n).head(L) = measured_.col(n).real() * re - measured_.col(n).imag() * im;
        centred_.col(n).tail(L) = measured_.col(n).real() * im + measured_.col(n).imag() * re;
    }
    auto coefficients = coefficients_.leftCols(basis.size());
    coefficients.noalias() = centred_ * basis.vectors;
    energies_.leftCols(basis.size()) =
        coefficients.topRows(L).array().square() + coefficients.bottomRows(L).array().square();
}

/// From the dimensions that the channel hardly reaches, or else from the weakest taps.
float BasisEstimator::initial_noise(const SlepianBasis& basis, float outside)
{
    const Eigen::Index strong = (basis.powers > 0.02F).count();
    const Eigen::Index weak = measured_.cols() - strong;
    if (weak > 0)
        return (outside + energies_.middleCols(strong, basis.size() - strong).sum()) /
               static_cast<float>(weak * energies_.rows());
    variances_ = energies_.rowwise().mean();
    const auto quartile = variances_.begin() + variances_.size() / 4;
    std::nth_element(variances_.begin(), quartile, variances_.end());
    return std::min(*quartile, 0.1F);
}

// Coefficient q of tap d is Gaussian with variance p[d] * powers[q] + noise. Fisher scoring finds
// p, MacKay's fixed point finds the noise, and the cost is the negative log-likelihood.
void BasisEstimator::fit(int spread_index, double mean_frequency, Fit& result)
{
    const SlepianBasis& slepians = basis(spread_index);
    const double room = 0.5 - spreads_[spread_index];
    result.spread_index = spread_index;
    result.centre = std::clamp(mean_frequency, -room, room);
    project(slepians, result.centre);

    const auto energies = energies_.leftCols(slepians.size());
    const auto outside_count = static_cast<float>(measured_.size() - energies.size());
    const float outside =
        outside_count > 0 ? std::max(centred_.squaredNorm() - energies.sum(), 0.0F) : 0;
    float noise = std::max(initial_noise(slepians, outside), least_noise);
    Eigen::ArrayXf& p = result.tap_powers;
    p = ((energies - noise).rowwise().sum() / slepians.powers.sum()).max(0.0F);
    for (int round = 0; round < 2; ++round) {
        weighted_.setZero(p.size());
        weights_.setZero(p.size());
        for (Eigen::Index q = 0; q < slepians.size(); ++q) {
            const float power = slepians.powers[q];
            variances_ = (p * power + noise).square().inverse();
            weighted_ += variances_ * power * (energies.col(q) - noise);
            weights_ += variances_ * (power * power);
        }
        p = (weighted_ / weights_).max(0.0F);
        float residual = outside;
        float freedom = outside_count;
        for (Eigen::Index q = 0; q < slepians.size(); ++q) {
            variances_ = noise / (p * slepians.powers[q] + noise);
            residual += (energies.col(q) * variances_.square()).sum();
            freedom += variances_.sum();
        }
        noise = std::max(residual / freedom, least_noise);
    }
    result.noise = noise;
    result.cost = outside_count * std::log(noise) + outside / noise;
    for (Eigen::Index q = 0; q < slepians.size(); ++q) {
        variances_ = p * slepians.powers[q] + noise;
        result.cost += (variances_.log() + energies.col(q) / variances_).sum();
    }
}

/// Tries every fourth spread, and then closes in on the best.
void BasisEstimator::choose_fit(double mean_frequency)
{
    const int count = static_cast<int>(spreads_.size());
    const auto consider = [&](int index) {
        if (index < 0 || index >= count)
            return;
        fit(index, mean_frequency, trial_);
        if (trial_.cost < best_.cost)
            std::swap(trial_, best_);
    };
    fit(count - 1, mean_frequency, best_);
    for (int index = count - 5; index >= 0; index -= 4)
        consider(index);
    for (const int step : {2, 1}) {
        const int middle = best_.spread_index;
        consider(middle - step);
        consider(middle + step);
    }
}

/// Finds the coefficients under the best fit, with Wiener's weights. Returns the error's power.
float BasisEstimator::weigh_coefficients()
{
    const SlepianBasis& slepians = basis(best_.spread_index);
    project(slepians, best_.centre);
    const Eigen::Index L = measured_.rows();
    float kept = 0;
    for (Eigen::Index q = 0; q < slepians.size(); ++q) {
        variances_ = best_.tap_powers * slepians.powers[q];
        weights_ = variances_ / (variances_ + best_.noise);
        coefficients_.col(q).head(L).array() *= weights_;
        coefficients_.col(q).tail(L).array() *= weights_;
        kept += weights_.sum();
    }
    return kept * best_.noise / static_cast<float>(measured_.cols());
}

/// out = coefficients * functions
void BasisEstimator::combine(const Eigen::MatrixXf& coefficients, const Eigen::MatrixXf& functions,
                             TapMatrix& out)
{
    const Eigen::Index L = measured_.rows();
    auto parts = combined_.leftCols(functions.cols());
    parts.noalias() = coefficients.leftCols(functions.rows()) * functions;
    out.resize(L, functions.cols());
    out.real() = parts.topRows(L);
    out.imag() = parts.bottomRows(L);
}

/// Takes out of the measurements what the channel's change during the pilot has added to them.
void BasisEstimator::remove_drift()
{
    const SlepianBasis& slepians = basis(best_.spread_index);
    combine(coefficients_, slepians.values, courses_);
    combine(coefficients_, slepians.slopes, slopes_);
    slopes_ +=
        courses_ * cfloat(0, static_cast<float>(2 * pi * best_.centre / frame().slot_period()));
    for (int n = 0; n < frame().N(); ++n)
        slopes_.col(n) *= cfloat(phasor(best_.centre * n));
    measured_.noalias() -= reader_.drift() * slopes_;
}

void BasisEstimator::find_turns()
{
    turns_.clear();
    unturns_.clear();
    const cdouble step = phasor(best_.centre);
    for (int node = 0; node < SlepianBasis::nodes; ++node) {
        const double rows =
            estimate_.channel.node_row(node, SlepianBasis::nodes) - reader_.centre_row();
        cdouble turn = phasor(best_.centre * rows / frame().slot_period());
        for (int n = 0; n < frame().N(); ++n, turn *= step) {
            turns_.emplace_back(turn);
            unturns_.emplace_back(std::conj(turn));
        }
    }
}

void BasisEstimator::write_curves(const Eigen::MatrixXf& coefficients)
{
    combine(coefficients, basis(best_.spread_index).curves, curves_);
    for (Eigen::Index d = 0; d < curves_.rows(); ++d)
        multiply_samples(&curves_(d, 0), turns_.data(), 1, &curves_(d, 0), curves_.cols());
}

const Estimate& BasisEstimator::write_estimate()
{
    write_curves(coefficients_);
    curves_ *= level_;

    // Taps without power at the ends of the window would only widen the detector's band.
    int first = 0;
    int end = static_cast<int>(curves_.rows());
    const float negligible = 0.02F * noise_;
    float dropped = 0;
    while (end - first > 1) {
        const int weaker = best_.tap_powers[first] < best_.tap_powers[end - 1] ? first : end - 1;
        if (dropped + best_.tap_powers[weaker] > negligible)
            break;
        dropped += best_.tap_powers[weaker];
        weaker == first ? ++first : --end;
    }
    estimate_.error_var = (error_ + dropped) * level_ * level_;
    estimate_.noise_var = noise_ * level_ * level_;
    estimate_.mean_doppler = frequency_ * frame().cells() / frame().slot_period();
    estimate_.channel.set_curves(&curves_(first, 0), SlepianBasis::nodes,
                                 frame().pilot().first_delay + first, end - first);
    return estimate_;
}

const Estimate& BasisEstimator::estimate(const cfloat* grid)
{
    const FlushDenormals flush;
    level_ = reader_.read(grid, measured_);
    frequency_ = mean_frequency();
    choose_fit(frequency_);
    weigh_coefficients();
    remove_drift();
    fit(best_.spread_index, frequency_, best_);
    error_ = weigh_coefficients();
    noise_ = reader_.without_data(best_.noise * reader_.energy(), best_.tap_powers.sum());
    find_turns();
    return write_estimate();
}

} // namespace gr::otfs::kernel
