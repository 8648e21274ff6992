// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/ofdm_detector.h>

#include "kernel/detection/symbol_moments.h"
#include "kernel/integers.h"
#include "kernel/simd/flush_denormals.h"

#include <utility>

namespace gr::otfs::kernel {
namespace {

constexpr int max_neighbours = 64;

/// std::complex's product checks for NaN, which keeps loops from being vectorised.
cfloat times(cfloat a, cfloat b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// Once the solver's folded band is full, the whole matrix costs little more.
int band_width(int M, int neighbours)
{
    require(neighbours >= 0 && neighbours <= max_neighbours, "neighbours is ", neighbours,
            ": use 0 to ", max_neighbours);
    return M <= 4 * neighbours ? M : 2 * neighbours + 1;
}

} // namespace

OfdmDetector::OfdmDetector(const Frame& timing, Constellation constellation, bool joint,
                           int neighbours, std::vector<cfloat> pilots)
    : timing_(timing), constellation_(std::move(constellation)), joint_(joint),
      offsets_(band_width(timing.M(), neighbours)), first_offset_(-(offsets_ / 2)),
      pilots_(std::move(pilots)), dft_(timing.N(), timing.M()), slot_dft_(timing.M(), timing.N()),
      whitened_(Frame(timing.M(), timing.N(), Prefix::cp, offsets_ - 1)),
      equations_(whitened_.frame()), leftover_(timing.N()), noise_(timing.N()),
      spectra_(timing.cells()), prior_means_(timing.cells()), prior_vars_(timing.cells()),
      spreads_(timing.cells()), residual_(timing.cells()), estimates_(timing.cells()),
      precisions_(timing.cells())
{
    require(timing.prefix() == Prefix::cp, "OFDM needs a cyclic prefix at each symbol");
    require(pilots_.size() == estimates_.size(), "the pilots do not match the grid");
    require(int64_t{offsets_} * timing.cells() <= limits::band_entries, neighbours,
            " neighbours on a grid of ", timing.M(), " x ", timing.N(), " need more than ",
            limits::band_entries, " entries: use fewer");
    couplings_.resize(static_cast<size_t>(offsets_) * timing.cells());
}

// Subcarrier m reaches m + q with the gain sum_d C_d[q] exp(-2j*pi*m*d/M), where C_d is the Fourier
// series of tap d over the symbol.
void OfdmDetector::set_channel(const ChannelMatrix& channel)
{
    const int M = timing_.M();
    const int N = timing_.N();
    require(channel.frame().M() == M && channel.frame().N() == N, "the channel is another grid's");
    const FlushDenormals flush;
    power_ = channel.power();
    std::fill(couplings_.begin(), couplings_.end(), cfloat());
    std::fill(leftover_.begin(), leftover_.end(), 0.F);
    for (int d = 0; d < channel.taps(); ++d) {
        const int delay = channel.first_delay() + d;
        // A tap outside the prefix brings this many samples of another symbol.
        const int foreign = std::min(M, std::max({0, -delay, delay - timing_.prefix_len()}));
        for (int l = 0; l < M; ++l)
            for (int n = 0; n < N; ++n)
                spectra_[n * M + l] = channel.gains().get(l, n, d);
        for (int n = 0; n < N; ++n)
            leftover_[n] += std::norm(spectra_[n * M + (delay < 0 ? 0 : M - 1)]) *
                            static_cast<float>(foreign) / static_cast<float>(M);
        dft_.forward(spectra_.data(), spectra_.data());
        for (int n = 0; n < N; ++n) {
            cfloat* series = &spectra_[ptrdiff_t{n} * M];
            for (int j = 0; j < offsets_; ++j)
                couplings_[(j * N + n) * M + modulo(delay, M)] +=
                    std::exchange(series[modulo(first_offset_ + j, M)], cfloat());
            double outside = 0;
            for (int q = 0; q < M; ++q)
                outside += std::norm(series[q]);
            leftover_[n] += static_cast<float>(outside / M);
        }
    }
    for (ptrdiff_t j = 0; j < offsets_; ++j)
        dft_.forward(&couplings_[j * N * M], &couplings_[j * N * M]);
}

/// Calls visit(from, to, n, j, gain) for each coupling between two subcarriers.
template <class Visit>
void OfdmDetector::for_each_coupling(Visit visit) const
{
    const int M = timing_.M();
    const int N = timing_.N();
    for (int from = 0; from < M; ++from)
        for (int j = 0; j < offsets_; ++j) {
            const int to = modulo(from + first_offset_ + j, M);
            for (int n = 0; n < N; ++n)
                visit(from, to, n, j, couplings_[(j * N + n) * M + from]);
        }
}

void OfdmDetector::set_priors(const float* priors)
{
    const int bits = constellation_.bits_per_symbol();
    for (size_t cell = 0; cell < pilots_.size(); ++cell) {
        std::pair<cfloat, float> prior{pilots_[cell], 0};
        if (pilots_[cell] == cfloat())
            prior = priors != nullptr ? symbol_moments(constellation_, priors + cell * bits)
                                      : std::pair{cfloat(), 1.F};
        prior_means_[cell] = prior.first;
        prior_vars_[cell] = prior.second;
    }
}

void OfdmDetector::detect(const cfloat* grid, float noise_var, const float* priors,
                          const DemapOutputs& out)
{
    const FlushDenormals flush;
    const int N = timing_.N();
    const float least = std::max(BandSolver::min_loading * power_, 1e-30F);
    for (int n = 0; n < N; ++n)
        noise_[n] = std::max(noise_var + leftover_[n], least);
    // The one-tap receiver cancels nothing, so priors reach only its demapper.
    set_priors(joint_ ? priors : nullptr);
    std::copy_n(grid, residual_.size(), residual_.begin());
    if (joint_)
        equalize_jointly();
    else
        equalize_one_tap();

    demap(constellation_, estimates_.data(), precisions_.data(), priors, timing_.cells(), out);
    const int bits = constellation_.bits_per_symbol();
    for (int cell = 0; cell < timing_.cells(); ++cell) {
        if (pilots_[cell] == cfloat())
            continue;
        const DemapOutputs here = out.advanced(cell, bits);
        estimates_[cell] = pilots_[cell];
        if (here.llrs != nullptr)
            std::fill_n(here.llrs, bits, 0.F);
        for (cfloat* symbol : {here.means, here.decisions})
            if (symbol != nullptr)
                *symbol = pilots_[cell];
    }
}

void OfdmDetector::equalize_one_tap()
{
    const int M = timing_.M();
    const int N = timing_.N();
    std::vector<float>& interference = spreads_;
    std::fill(interference.begin(), interference.end(), 0.F);
    for_each_coupling([&](int from, int to, int n, int, cfloat gain) {
        if (from != to)
            interference[to * N + n] +=
                std::norm(gain) * (prior_vars_[from * N + n] + std::norm(pilots_[from * N + n]));
    });
    for (int m = 0; m < M; ++m)
        for (int n = 0; n < N; ++n) {
            const int cell = m * N + n;
            const cdouble gain = couplings_[(n - first_offset_ * N) * M + m];
            const double variance = double{noise_[n]} + interference[cell];
            const cdouble matched = std::conj(gain) * cdouble(residual_[cell]);
            estimates_[cell] = cfloat(matched / std::max(std::norm(gain), 1e-12 * variance));
            precisions_[cell] = static_cast<float>(std::norm(gain) / variance);
        }
}

// As in LmmseEqualizer, but with a prior variance v and a share e for each cell. Scaling the
// columns by sqrt(v) and the rows by the noise makes the solver's loading the same everywhere.
void OfdmDetector::equalize_jointly()
{
    const int M = timing_.M();
    const int N = timing_.N();
    std::vector<float>& row_scales = noise_;
    for (int n = 0; n < N; ++n) {
        // Interference 20 dB under the noise changes little, and this floor keeps e well above
        // the rounding error.
        const float least = std::min(1.F, 1e-2F * noise_[n] / std::max(power_, 1e-30F));
        for (int m = 0; m < M; ++m)
            spreads_[m * N + n] = std::sqrt(std::max(prior_vars_[m * N + n], least));
        row_scales[n] = 1 / std::sqrt(noise_[n]);
    }

    // A ring is turned until its taps start at delay 0, as those of a channel with a prefix do.
    const Frame& frame = whitened_.frame();
    const auto turned = [&](int m) { return m - first_offset_ - (m - first_offset_ < M ? 0 : M); };
    band_.resize(static_cast<size_t>(frame.length()) * offsets_);
    for_each_coupling([&](int from, int to, int n, int j, cfloat gain) {
        residual_[to * N + n] -= times(gain, prior_means_[from * N + n]);
        const ptrdiff_t sample = frame.lead() + frame.time_of(turned(to), n);
        band_[sample * offsets_ + j] = gain * (spreads_[from * N + n] * row_scales[n]);
    });
    whitened_.set_taps(band_.data(), 0, offsets_);
    for (int m = 0; m < M; ++m)
        for (int n = 0; n < N; ++n)
            estimates_[turned(m) * N + n] = residual_[m * N + n] * row_scales[n];
    // The equations take a grid, from which they undo this transform.
    slot_dft_.forward(estimates_.data(), estimates_.data());
    equations_.observe(estimates_.data(), whitened_, 1);
    std::fill(estimates_.begin(), estimates_.end(), cfloat());

    const auto loading = static_cast<float>(equations_.noise());
    equations_.complete_gram();
    solver_.set_matrix(equations_.gram(), frame);
    solver_.solve(loading, equations_.match(estimates_.data())).store(estimates_.data());
    for (int m = 0; m < M; ++m)
        for (int n = 0; n < N; ++n) {
            const int cell = m * N + n;
            const float missed =
                std::clamp(loading * solver_.inverse_diagonal_at(m, n), 1e-12F, 1 - 1e-6F);
            const float spread = spreads_[cell];
            estimates_[cell] = prior_means_[cell] + estimates_[cell] * (spread / (1 - missed));
            precisions_[cell] = (1 - missed) / (missed * spread * spread);
        }
}

} // namespace gr::otfs::kernel
