// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/wiener_estimator.h"
#include "kernel/estimation/pilot_reader.h"
#include "kernel/estimation/slepian_sequences.h"

namespace gr::otfs::kernel {

void WienerEstimator::check_size(const Frame& frame)
{
    require(int64_t{frame.length()} * frame.N() <= limits::wiener_weights, "a grid of ", frame.M(),
            " x ", frame.N(), " needs more than ", limits::wiener_weights,
            " weights: use fewer symbols");
}

WienerEstimator::WienerEstimator(const Frame& frame, double max_doppler)
    : fit_(frame), noise_gains_(fit_.inverse.rowwise().squaredNorm()),
      received_(fit_.cells.rows().size(), frame.pilot_count()), estimate_(frame)
{
    build_interpolator(max_doppler * frame.pilot_interval() / frame.cells());
}

void WienerEstimator::build_interpolator(double spread)
{
    const int M = frame().M();
    const int count = frame().pilot_count();
    const int interval = frame().pilot_interval();
    SlepianSequences sequences(count, spread, -std::numeric_limits<double>::infinity());
    modes_ = sequences.vectors().cast<cdouble>();
    eigenvalues_ = sequences.eigenvalues().array().max(0);

    interpolator_.resize(count, frame().length());
    mode_powers_.setZero(count);
    const double middle =
        frame().lead() + frame().time_of(0, frame().slot_of_pilot(0)) + 0.5 * (M - 1);
    for (int i = 0; i < interval; ++i) {
        // Column j holds the sequences at sample i of interval j.
        const Eigen::MatrixXd values =
            sequences.covariance_times_vectors((i - middle) / interval).transpose();
        for (int j = 0; j < count; ++j)
            interpolator_.col(j * interval + i) = values.col(j).cast<float>();
        if (i % frame().slot_period() >= frame().prefix_len())
            mode_powers_ += values.rowwise().squaredNorm().array() / frame().cells();
    }
}

/// What the taps do within a symbol, less their mean, is the ICI.
double WienerEstimator::ici_power() const
{
    const Eigen::Index taps = measured_taps(frame());
    const Eigen::Index M = frame().M();
    Eigen::ArrayXf sums(2 * taps);
    Eigen::ArrayXf squares(2 * taps);
    double energy = 0;
    for (int n = 0; n < frame().N(); ++n) {
        const cfloat* const first =
            &estimate_.taps[(frame().lead() + frame().time_of(0, n)) * taps];
        const auto* const parts = reinterpret_cast<const float*>(first);
        sums.setZero();
        squares.setZero();
        // Changes from the middle sample are small, so their sums lose no precision.
        const float* const middle = parts + M / 2 * 2 * taps;
        for (const float* row = parts; row < parts + M * 2 * taps; row += 2 * taps) {
            for (Eigen::Index i = 0; i < 2 * taps; ++i) {
                const float change = row[i] - middle[i];
                sums[i] += change;
                squares[i] += change * change;
            }
        }
        energy += (squares - sums.square() / static_cast<float>(M)).sum();
    }
    return energy / frame().cells();
}

void WienerEstimator::write_channels()
{
    const Pilot& pilot = frame().pilot();
    const cfloat* gains = estimate_.taps.data();
    for (ptrdiff_t layer = 0; layer < pilot.layers; ++layer) {
        if (pilot.layers > 1) {
            layer_taps_.resize(estimate_.taps.size() / pilot.layers);
            for (ptrdiff_t i = 0; i < frame().length(); ++i)
                std::copy_n(&estimate_.taps[(i * pilot.layers + layer) * pilot.taps], pilot.taps,
                            &layer_taps_[i * pilot.taps]);
            gains = layer_taps_.data();
        }
        estimate_.layer(static_cast<int>(layer)).set_taps(gains, pilot.first_delay, pilot.taps);
    }
}

const Estimate& WienerEstimator::estimate(const cfloat* grid)
{
    const Eigen::Index N = frame().pilot_count();
    const Eigen::Index taps = measured_taps(frame());
    fit_.cells.read(grid, received_.data());
    pilots_ = received_.cast<cdouble>();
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
    write_channels();

    const cdouble rotation =
        (fitted_.rightCols(N - 1).array() * fitted_.leftCols(N - 1).array().conjugate()).sum();
    // A detector accounts for the ICI that the taps explain.
    estimate_.noise_var =
        static_cast<float>(std::max(disturbance - ici_power(), 0.1 * disturbance));
    estimate_.error_var = static_cast<float>(error);
    estimate_.mean_doppler =
        std::arg(rotation) / (2 * pi) * frame().cells() / frame().pilot_interval();
    return estimate_;
}

} // namespace gr::otfs::kernel
