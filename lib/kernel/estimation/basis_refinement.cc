// SPDX-License-Identifier: GPL-3.0-or-later
// The data-aided half of BasisEstimator.
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/estimation/basis_estimator.h"

namespace gr::otfs::kernel {

/// Measures every tap in each pilot interval again, on all rows: its present value, corrected by
/// the residual's correlation with the data.
void BasisEstimator::measure_on_data()
{
    const Eigen::Index N = frame().N();
    const int period = frame().pilot().period;
    const SlepianBasis& slepians = basis(best_.spread_index);
    write_curves(coefficients_);
    data_->correlate_residual(curves_, correlations_);
    combine(coefficients_, slepians.values, slot_phasors_, 1, measured_);
    for (Eigen::Index d = 0; d < measured_.rows(); ++d) {
        measured_.row(d) *= data_->energies()[d];
        for (int node = 0; node < SlepianBasis::nodes; ++node)
            for (int n = 0; n < period; ++n)
                measured_.row(d) +=
                    correlations_(d, Eigen::seqN(node * N + n, measured_.cols(), period));
        measured_.row(d) *= 1 / (data_->energies()[d] + data_->loadings()[d]);
    }
    take_measurements();
}

/// The adjoint of write_curves(), from correlations_.
void BasisEstimator::gather(Eigen::MatrixXf& out)
{
    derotate(correlations_, phasors_, centred_correlations_);
    out.setZero(coefficients_.rows(), coefficients_.cols());
    project_taps(shape_, centred_correlations_.data(), basis(best_.spread_index).curves, out.data(),
                 nullptr);
}

/// Solves (S^H W S + loading + noise / prior) c = S^H W y by conjugate gradients, from the present
/// coefficients. Data is nearly white, so the diagonal is a good preconditioner. Returns the
/// weighted energy of the residual.
double BasisEstimator::solve_on_data()
{
    constexpr int most_steps = 6;
    const SlepianBasis& slepians = basis(best_.spread_index);
    const Eigen::Index L = measured_.rows();
    const Eigen::Index N = measured_.cols();
    const float noise = best_.noise * data_->energies().mean();
    ridge_.setZero(2 * shape_.padded, N);
    preconditioner_.setZero(2 * shape_.padded, N);
    for (Eigen::Index q = 0; q < slepians.size(); ++q) {
        variances_ = (best_.tap_powers * slepians.powers[q]).max(1e-4F * best_.noise);
        weights_ = data_->loadings() + noise / variances_;
        for (const Eigen::Index part : {Eigen::Index{0}, shape_.padded}) {
            ridge_.col(q).segment(part, L) = weights_;
            preconditioner_.col(q).segment(part, L) = (weights_ + data_->energies()).inverse();
        }
    }
    coefficients_.rightCols(N - slepians.size()).setZero();
    const auto penalty = [&] { return (ridge_ * coefficients_.array().square()).sum(); };

    write_curves(coefficients_);
    const double start = data_->correlate_residual(curves_, correlations_);
    double cost = start + penalty();
    gather(gradient_);
    gradient_.array() -= ridge_ * coefficients_.array();
    direction_.setZero(2 * shape_.padded, N);
    float previous = 1;
    for (int step = 0; step < most_steps; ++step) {
        // What a step can still gain. The noise leaves an error of `noise` in each coefficient.
        const float promise = (preconditioner_ * gradient_.array().square()).sum();
        if (!(promise > (is_thrifty() ? 5 : 0.5F) * noise))
            break;
        direction_.array() =
            preconditioner_ * gradient_.array() + promise / previous * direction_.array();
        previous = promise;
        write_curves(direction_);
        data_->correlate_response(curves_, correlations_);
        gather(change_);
        change_.array() -= ridge_ * direction_.array();
        const float length = -promise / (direction_.array() * change_.array()).sum();
        if (!(length > 0 && length < 1e6F))
            break;
        coefficients_ += length * direction_;
        gradient_ += length * change_;
        cost -= length * promise;
    }
    return std::max(cost - penalty(), 1e-4 * start);
}

const Estimate& BasisEstimator::refine(const cfloat* grid, const cfloat* means,
                                       const float* variances)
{
    constexpr int most_rounds = 4;
    if (level_ == 0)
        return estimate_;
    const FlushDenormals flush;
    if (!data_)
        data_ = std::make_unique<DataCorrelator>(estimate_.channel);
    data_->observe(grid, means, variances, level_);
    for (int round = 0; round < most_rounds; ++round) {
        const float before = noise_ + error_;
        data_->weigh(noise_, best_.tap_powers);
        data_->allow_steps(highest_frequency(), is_thrifty() ? 0.02 * relative_noise() : 0);
        measure_on_data();
        if (!(measured_energy_ < 1e12F))
            return BasisEstimator::estimate(grid);
        choose_fit();
        error_ = weigh_coefficients();
        find_phasors();
        const double freedom = error_ * static_cast<float>(measured_.cols()) / best_.noise;
        noise_ = std::max(data_->noise_var(solve_on_data(), freedom), 1e-5F);
        // The fit has taken the old channel's error for noise. Once more, if that was most of it.
        if (noise_ > 0.4F * before)
            break;
    }
    return write_estimate();
}

} // namespace gr::otfs::kernel
