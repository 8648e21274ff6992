// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/lmmse_equalizer.h>

#include "kernel/simd/flush_denormals.h"

namespace gr::otfs::kernel {

LmmseEqualizer::LmmseEqualizer(const Frame& frame)
    : frame_(frame), dft_(frame.M(), frame.N()), equations_(frame), estimates_(frame.cells()),
      precisions_(frame.cells())
{
}

void LmmseEqualizer::observe(const cfloat* grid, const ChannelMatrix& channel, float noise_var)
{
    const FlushDenormals flush;
    equations_.observe(grid, channel, noise_var);
    solver_.set_matrix(equations_.gram(), frame_);
}

void LmmseEqualizer::force_zeros(const cfloat* known)
{
    equalize(known,
             std::max(1.0F, static_cast<float>(equations_.noise()) / BandSolver::min_loading));
}

// With G = H^H H + (N0 / v) I and the share e = 1 - (N0 / v) * mean(diag(inv(G))) of a symbol that
// the estimate holds, the extrinsic mean is m + inv(G) H^H (r - H m) / e and its variance is
// v (1 - e) / e. Unlike 1 / (1/v_post - 1/v), neither cancels when v is small.
void LmmseEqualizer::equalize(const cfloat* prior_means, float prior_var)
{
    const FlushDenormals flush;
    // Interference 30 dB under the noise changes nothing, and this floor keeps e well above the
    // rounding error.
    const double noise = equations_.noise();
    const double v = std::max(double{prior_var}, std::min(1.0, 1e-3 * noise));
    const auto loading = std::max(static_cast<float>(noise / v), BandSolver::min_loading);

    solver_.solve(loading, equations_.match(prior_means)).store(estimates_.data());
    dft_.forward(estimates_.data(), estimates_.data());

    const int N = frame_.N();
    const RowRange known = frame_.known_rows();
    mean_variance_ = 0;
    for (int l = 0; l < frame_.M(); ++l) {
        const double missed =
            std::clamp(double{loading} * solver_.mean_inverse_diagonal(l), 1e-12, 1 - 1e-6);
        const double variance = v * missed / (1 - missed);
        const auto unbias = static_cast<float>(1 / (1 - missed));
        for (int cell = l * N; cell < (l + 1) * N; ++cell)
            estimates_[cell] = prior_means[cell] + estimates_[cell] * unbias;
        std::fill_n(&precisions_[ptrdiff_t{l} * N], N, static_cast<float>(1 / variance));
        if (!known.contains(l))
            mean_variance_ += variance / (frame_.M() - known.count);
    }
}

} // namespace gr::otfs::kernel
