// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/subcarrier_equalizer.h"
#include "kernel/core/simd/flush_denormals.h"

namespace gr::otfs::kernel {

namespace {

/// std::complex's product checks for NaN, which keeps loops from being vectorised.
cfloat times(cfloat a, cfloat b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

class Identity : public GridTransform
{
public:
    Identity(int M, int N) : cells_(M * N) {}

    void to_slots(const cfloat* grid, cfloat* slots) override
    {
        if (grid != slots)
            std::copy_n(grid, cells_, slots);
    }
    void to_grid(const cfloat* slots, cfloat* grid) override { to_slots(slots, grid); }

private:
    int cells_;
};

constexpr Waveform untransformed = {"none", Domain::spread, make_transform<Identity>};

} // namespace

SubcarrierEqualizer::Branch::Branch(const Frame& frame, const Frame& ring)
    : channel(frame, ring.prefix_len() + 1), whitening(frame.N()), whitened(ring),
      residual(frame.cells())
{
}

SubcarrierEqualizer::SubcarrierEqualizer(const Frame& frame, int width)
    : Equalizer(frame), ring_(frame.M(), frame.N(), Prefix::cp, width - 1, {}, untransformed),
      deviations_(frame.cells()), equations_(ring_)
{
}

void SubcarrierEqualizer::observe(const Observation& observation)
{
    whitened_.clear();
    snrs_.assign(frame_.N(), 0);
    for (int index = 0; index < observation.antennas; ++index) {
        if (branches_.size() == whitened_.size())
            branches_.emplace_back(frame_, ring_);
        const Antenna antenna = observation.antenna(index);
        Branch& branch = branches_[index];
        branch.grid = antenna.grid;
        branch.channel.set(antenna.channel);
        for (int n = 0; n < frame_.N(); ++n) {
            const float disturbance = branch.channel.disturbance(antenna.noise_var, n);
            branch.whitening[n] = 1 / std::sqrt(disturbance);
            snrs_[n] += branch.channel.power() / disturbance;
        }
        whitened_.push_back({branch.residual.data(), branch.whitened, 1});
    }
}

double SubcarrierEqualizer::relative_noise() const
{
    return 1 / std::max(*std::max_element(snrs_.begin(), snrs_.end()), 1e-9F);
}

void SubcarrierEqualizer::find_deviations(float mean_variance, const float* variances)
{
    std::fill(deviations_.begin(), deviations_.end(), 0.0F);
    for (const CellRun run : frame_.data_runs())
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
            deviations_[cell] = variances != nullptr ? variances[cell] : mean_variance;
    const int N = frame_.N();
    for (int n = 0; n < N; ++n) {
        // Interference 20 dB under the noise changes little, and this floor keeps e well above
        // the rounding error.
        const float least = 1e-2F / std::max(snrs_[n], 1e-2F);
        for (int cell = n; cell < frame_.cells(); cell += N)
            deviations_[cell] = std::sqrt(std::max(deviations_[cell], least));
    }
}

void SubcarrierEqualizer::whiten(Branch& branch, const cfloat* means)
{
    const int M = frame_.M();
    const int N = frame_.N();
    const int width = ring_.prefix_len() + 1;
    // The ring is rotated until its taps start at delay 0, as those of a channel with a prefix do.
    const int shift = -branch.channel.first_offset();
    const auto rotated = [&](int m) { return m + shift - (m + shift < M ? 0 : M); };
    for (int m = 0; m < M; ++m)
        std::copy_n(branch.grid + m * N, N, &branch.residual[rotated(m) * N]);
    band_.resize(static_cast<size_t>(ring_.length()) * width);
    branch.channel.for_each_coupling([&](int from, int to, int n, int j, cfloat gain) {
        branch.residual[rotated(to) * N + n] -= times(gain, means[from * N + n]);
        const ptrdiff_t sample = ring_.lead() + ring_.time_of(rotated(to), n);
        band_[sample * width + j] = gain * (deviations_[from * N + n] * branch.whitening[n]);
    });
    branch.whitened.set_taps(band_.data(), 0, width);
    for (int m = 0; m < M; ++m)
        for (int n = 0; n < N; ++n)
            branch.residual[m * N + n] *= branch.whitening[n];
}

// As in LmmseEqualizer, but with a prior variance v and a share e for each cell. Scaling the
// columns by sqrt(v) and the rows by the noise makes the solver's loading the same everywhere.
void SubcarrierEqualizer::equalize(const cfloat* means, float mean_variance, const float* variances)
{
    const FlushDenormals flush;
    find_deviations(mean_variance, variances);
    for (size_t index = 0; index < whitened_.size(); ++index)
        whiten(branches_[index], means);
    equations_.observe(Observation::of(whitened_));
    equations_.complete_gram();
    solver_.set_matrix(equations_.gram(), ring_);
    const auto loading = static_cast<float>(equations_.noise());
    std::fill(estimates_.begin(), estimates_.end(), cfloat());
    solver_.solve(loading, equations_.match(estimates_.data())).store(estimates_.data());

    const int N = frame_.N();
    for (int m = 0; m < frame_.M(); ++m) {
        for (int n = 0; n < N; ++n) {
            const int cell = m * N + n;
            const float missed =
                std::clamp(loading * solver_.inverse_diagonal_at(m, n), 1e-12F, 1 - 1e-6F);
            const float deviation = deviations_[cell];
            estimates_[cell] = means[cell] + estimates_[cell] * (deviation / (1 - missed));
            precisions_[cell] = (1 - missed) / (missed * deviation * deviation);
        }
    }
    finish(means);
}

} // namespace gr::otfs::kernel
