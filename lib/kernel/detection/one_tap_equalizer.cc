// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/one_tap_equalizer.h"

namespace gr::otfs::kernel {

void OneTapEqualizer::observe(const Observation& observation)
{
    antennas_.clear();
    for (int index = 0; index < observation.antennas; ++index) {
        antennas_.push_back(observation.antenna(index));
        if (channels_.size() < antennas_.size())
            channels_.emplace_back(frame_, width_);
        channels_[index].set(antennas_.back().channel);
    }
}

void OneTapEqualizer::equalize(const cfloat* means, float /*mean_variance*/,
                               const float* /*variances*/)
{
    const int N = frame_.N();
    sent_powers_.assign(frame_.cells(), 1);
    for (const CellRun run : frame_.known_runs())
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
            sent_powers_[cell] = std::norm(means[cell]);
    combined_.assign(frame_.cells(), {});
    for (size_t index = 0; index < antennas_.size(); ++index) {
        const SubcarrierChannel& channel = channels_[index];
        ici_.assign(frame_.cells(), 0);
        channel.for_each_coupling([&](int from, int to, int n, int /*j*/, cfloat gain) {
            if (from != to)
                ici_[to * N + n] += std::norm(gain) * sent_powers_[from * N + n];
        });
        for (int n = 0; n < N; ++n) {
            const double disturbance = channel.disturbance(antennas_[index].noise_var, n);
            for (int m = 0, cell = n; m < frame_.M(); ++m, cell += N) {
                const cdouble gain = channel.gain(m, n);
                const double weight = 1 / (disturbance + ici_[cell]);
                combined_[cell].first +=
                    weight * std::conj(gain) * cdouble(antennas_[index].grid[cell]);
                combined_[cell].second += weight * std::norm(gain);
            }
        }
    }
    for (int cell = 0; cell < frame_.cells(); ++cell) {
        const auto [matched, precision] = combined_[cell];
        estimates_[cell] = cfloat(matched / std::max(precision, 1e-12));
        precisions_[cell] = static_cast<float>(precision);
    }
    finish(means);
}

} // namespace gr::otfs::kernel
