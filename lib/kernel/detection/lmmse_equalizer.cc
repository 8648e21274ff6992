// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/lmmse_equalizer.h"

#include "kernel/core/simd/flush_denormals.h"

#include <tuple>

namespace gr::otfs::kernel {

void LmmseEqualizer::observe(const Observation& observation)
{
    const FlushDenormals flush;
    equations_.observe(observation);
    solver_.set_matrix(equations_, frame_);
    // A channel with weights has no curves, and its variances may jump from row to row.
    bool is_smooth = true;
    for (int index = 0; index < observation.antennas; ++index)
        is_smooth = is_smooth && observation.antenna(index).channel.curve_nodes() > 0;
    solver_.allow_rough_diagonal(may_be_rough_ && is_smooth && frame_.keeps_rows());
}

// With G = H^H H + (N0 / v) I and the share e = 1 - (N0 / v) * mean(diag(inv(G))) of a symbol that
// the estimate holds, the extrinsic mean is m + inv(G) H^H (r - H m) / e and its variance is
// v (1 - e) / e. Unlike 1 / (1/v_post - 1/v), neither cancels when v is small.
void LmmseEqualizer::equalize(const cfloat* means, float mean_variance, const float* /*variances*/)
{
    const FlushDenormals flush;
    const int M = frame_.M();
    const int N = frame_.N();
    const RowRange known = frame_.known_rows();
    // Known cells outside the known rows lower the variance of the samples that they share.
    const double data_share = static_cast<double>(frame_.data_cells()) / ((M - known.count) * N);
    // Interference 30 dB under the noise changes nothing, and this floor keeps e well above the
    // rounding error.
    const double noise = equations_.noise();
    const double v = std::max(mean_variance * data_share, std::min(1.0, 1e-3 * noise));
    const auto loading = std::max(static_cast<float>(noise / v), BandSolver::min_loading);

    solver_.solve(loading, equations_.match(means)).store(estimates_.data());
    equations_.transform().to_grid(estimates_.data(), estimates_.data());

    // The gain that removes the bias, and the variance that is left.
    const auto unbiased = [&](double inverse_diagonal) {
        const double missed = std::clamp(loading * inverse_diagonal, 1e-12, 1 - 1e-6);
        return std::pair(static_cast<float>(1 / (1 - missed)), v * missed / (1 - missed));
    };
    mean_variance_ = 0;
    if (frame_.keeps_rows()) {
        const std::vector<float>& diagonals = solver_.mean_inverse_diagonals();
        float gain = 0;
        float precision = 0;
        double variance = 0;
        for (int l = 0; l < M; ++l) {
            if (l == 0 || diagonals[l] != diagonals[l - 1]) {
                std::tie(gain, variance) = unbiased(diagonals[l]);
                precision = static_cast<float>(1 / variance);
            }
            // As floats, since a loop over complex values does not vectorise.
            auto* const row = reinterpret_cast<float*>(&estimates_[ptrdiff_t{l} * N]);
            const auto* const prior = reinterpret_cast<const float*>(means + ptrdiff_t{l} * N);
            for (int part = 0; part < 2 * N; ++part)
                row[part] = prior[part] + row[part] * gain;
            std::fill_n(&precisions_[ptrdiff_t{l} * N], N, precision);
            mean_variance_ += known.contains(l) ? 0 : variance;
        }
        mean_variance_ /= M - known.count;
    } else {
        // To each layer's slot belongs a column of its own.
        const int layers = frame_.layers();
        for (int column = 0; column < layers * N; ++column) {
            double sum = 0;
            for (int l = column / N; l < M; l += layers)
                sum += solver_.inverse_diagonal_at(l, column % N);
            const auto [gain, variance] = unbiased(sum * layers / M);
            for (int cell = column; cell < M * N; cell += layers * N) {
                estimates_[cell] = means[cell] + estimates_[cell] * gain;
                precisions_[cell] = static_cast<float>(1 / variance);
            }
            mean_variance_ += variance / (layers * N);
        }
    }
    frame_.copy_known(means, estimates_.data());
}

} // namespace gr::otfs::kernel
