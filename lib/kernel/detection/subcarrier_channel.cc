// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/subcarrier_channel.h"
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/detection/band_solver.h"

#include <utility>

namespace gr::otfs::kernel {

int SubcarrierChannel::read_width(const Frame& frame, OptionReader& options)
{
    const int neighbours = options.whole("neighbours", 8, 0, 64);
    // Once the solver's folded band is full, the whole matrix costs little more.
    const int width = frame.M() <= 4 * neighbours ? frame.M() : 2 * neighbours + 1;
    require(int64_t{width} * frame.cells() <= limits::band_entries, neighbours,
            " neighbours on a grid of ", frame.M(), " x ", frame.N(), " need more than ",
            limits::band_entries, " entries: use fewer");
    return width;
}

SubcarrierChannel::SubcarrierChannel(const Frame& frame, int width)
    : M_(frame.M()), N_(frame.N()), prefix_len_(frame.prefix_len()), width_(width), dft_(N_, M_),
      couplings_(static_cast<size_t>(width) * frame.cells()), leftover_(N_), spectra_(frame.cells())
{
}

// Subcarrier m reaches m + q with the gain sum_d C_d[q] exp(-2j*pi*m*d/M), where C_d is the Fourier
// series of tap d over the symbol.
void SubcarrierChannel::set(const ChannelMatrix& channel)
{
    if (std::exchange(revision_, channel.revision()) == channel.revision())
        return;
    const int M = M_;
    const int N = N_;
    const FlushDenormals flush;
    power_ = channel.power();
    std::fill(couplings_.begin(), couplings_.end(), cfloat());
    std::fill(leftover_.begin(), leftover_.end(), 0.F);
    for (int d = 0; d < channel.taps(); ++d) {
        const int delay = channel.first_delay() + d;
        // A tap outside the prefix brings this many samples of another symbol.
        const int foreign = std::min(M, std::max({0, -delay, delay - prefix_len_}));
        for (int l = 0; l < M; ++l)
            for (int n = 0; n < N; ++n)
                spectra_[n * M + l] = channel.gains().get(l, n, d);
        for (int n = 0; n < N; ++n)
            leftover_[n] += std::norm(spectra_[n * M + (delay < 0 ? 0 : M - 1)]) *
                            static_cast<float>(foreign) / static_cast<float>(M);
        dft_.forward(spectra_.data(), spectra_.data());
        for (int n = 0; n < N; ++n) {
            cfloat* series = &spectra_[ptrdiff_t{n} * M];
            for (int j = 0; j < width_; ++j)
                couplings_[(j * N + n) * M + modulo(delay, M)] +=
                    std::exchange(series[modulo(first_offset() + j, M)], cfloat());
            double outside = 0;
            for (int q = 0; q < M; ++q)
                outside += std::norm(series[q]);
            leftover_[n] += static_cast<float>(outside / M);
        }
    }
    for (ptrdiff_t j = 0; j < width_; ++j)
        dft_.forward(&couplings_[j * N * M], &couplings_[j * N * M]);
}

float SubcarrierChannel::disturbance(float noise_var, int n) const
{
    return std::max({noise_var + leftover_[n], BandSolver::min_loading * power_, 1e-30F});
}

} // namespace gr::otfs::kernel
