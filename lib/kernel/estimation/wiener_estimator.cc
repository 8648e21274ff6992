// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/wiener_estimator.h"
#include "kernel/estimation/slepian_basis.h"

namespace gr::otfs::kernel {

void WienerEstimator::check_size(const Frame& frame)
{
    require(int64_t{frame.length()} * frame.N() <= limits::wiener_weights, "a grid of ", frame.M(),
            " x ", frame.N(), " needs more than ", limits::wiener_weights,
            " weights: use fewer symbols");
}

WienerEstimator::WienerEstimator(const Frame& frame, double max_doppler)
    : fit_(frame), noise_gains_(fit_.inverse.rowwise().squaredNorm()),
      pilots_(fit_.rows.size(), frame.N()), estimate_(frame)
{
    build_interpolator(max_doppler * frame.slot_period() / frame.cells());
}

void WienerEstimator::build_interpolator(double spread)
{
    const int M = frame().M();
    const int N = frame().N();
    const int period = frame().slot_period();
    const SlepianSequences sequences(N, spread);
    modes_ = sequences.eigenvectors.cast<cdouble>();
    eigenvalues_ = sequences.eigenvalues.array().max(0);

    interpolator_.resize(N, frame().length());
    const Eigen::MatrixXd transposed = sequences.eigenvectors.transpose();
    Eigen::MatrixXd squares = Eigen::MatrixXd::Zero(N, N);
    Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(N, N);
    for (int l = -frame().prefix_len(); l < M; ++l) {
        // Column n holds the sequences at sample l of symbol n.
        const Eigen::MatrixXd values =
            transposed * SlepianSequences::covariance(N, spread, (l - 0.5 * (M - 1)) / period);
        for (int n = 0; n < N; ++n)
            interpolator_.col(frame().lead() + frame().time_of(l, n)) = values.col(n).cast<float>();
        if (l >= 0) {
            squares.noalias() += values * values.transpose();
            sums += values;
        }
    }
    mode_powers_ = squares.diagonal() / frame().cells();
    // What a tap does within a symbol, less its mean, is the ICI.
    squares.noalias() -= sums * sums.transpose() / M;
    ici_ = squares.cast<cdouble>() / frame().cells();
}

const Estimate& WienerEstimator::estimate(const cfloat* grid)
{
    const Eigen::Index N = frame().N();
    const Eigen::Index taps = frame().pilot().taps;
    for (Eigen::Index j = 0; j < pilots_.rows(); ++j)
        pilots_.row(j) = Eigen::RowVectorXcf::Map(grid + fit_.rows[j] * N, N).cast<cdouble>();
    fitted_.noalias() = fit_.inverse * pilots_;
    pilots_.noalias() -= fit_.response * fitted_;
    const double disturbance =
        pilots_.squaredNorm() / static_cast<double>((pilots_.rows() - taps) * N);

    coefficients_.noalias() = fitted_ * modes_;
    double error = 0;
    for (Eigen::Index d = 0; d < taps; ++d) {
        const double noise = disturbance * noise_gains_[d];
        const double power =
            std::max(fitted_.row(d).squaredNorm() / static_cast<double>(N) - noise, 0.0);
        double explained = 0;
        for (Eigen::Index q = 0; q < N; ++q) {
            const double weight = power / (power * (eigenvalues_[q] + 1e-6) + noise + 1e-300);
            coefficients_(d, q) *= weight;
            explained += weight * mode_powers_[q];
        }
        // The filter's error holds what one measurement a symbol misses, besides the noise.
        error += power * std::max(1 - explained, 0.0);
    }

    // A real interpolator acts on the real and the imaginary parts alike.
    rounded_ = coefficients_.cast<cfloat>();
    estimate_.taps.resize(taps * frame().length());
    Eigen::MatrixXf::Map(reinterpret_cast<float*>(estimate_.taps.data()), 2 * taps,
                         frame().length())
        .noalias() = Eigen::MatrixXf::Map(reinterpret_cast<float*>(rounded_.data()), 2 * taps, N) *
                     interpolator_;
    estimate_.channel.set_taps(estimate_.taps.data(), frame().pilot().first_delay,
                               static_cast<int>(taps));

    product_.noalias() = coefficients_ * ici_;
    const double ici = (product_.array() * coefficients_.array().conjugate()).real().sum();
    const cdouble rotation =
        (fitted_.rightCols(N - 1).array() * fitted_.leftCols(N - 1).array().conjugate()).sum();
    // A detector accounts for the ICI that the taps explain.
    estimate_.noise_var = static_cast<float>(std::max(disturbance - ici, 0.1 * disturbance));
    estimate_.error_var = static_cast<float>(error);
    estimate_.mean_doppler =
        std::arg(rotation) / (2 * pi) * frame().cells() / frame().slot_period();
    return estimate_;
}

} // namespace gr::otfs::kernel
