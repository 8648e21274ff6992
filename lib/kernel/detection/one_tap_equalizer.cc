// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/one_tap_equalizer.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/detection/subcarrier_ops.h"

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
    const FlushDenormals flush;
    const int cells = frame_.cells();
    sent_powers_.assign(cells + Pack::lanes, 1);
    for (const CellRun run : frame_.known_runs())
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
            sent_powers_[cell] = std::norm(means[cell]);
    disturbances_.assign(frame_.N() + Pack::lanes, 1);
    sums_.assign(cells + Pack::lanes, 0);
    std::fill(estimates_.begin(), estimates_.end(), cfloat());
    for (size_t index = 0; index < antennas_.size(); ++index) {
        const Antenna& antenna = antennas_[index];
        for (int n = 0; n < frame_.N(); ++n)
            disturbances_[n] = channels_[index].disturbance(antenna.noise_var, n);
        weights_.assign(cells + Pack::lanes, 1);
        if (antenna.cell_weights != nullptr)
            std::copy_n(antenna.cell_weights, cells, weights_.begin());
        combine_one_tap({channels_[index].band().gains(), antenna.grid, sent_powers_.data(),
                         weights_.data(), disturbances_.data()},
                        estimates_.data(), sums_.data());
    }
    std::copy_n(sums_.begin(), cells, precisions_.begin());
    for (float& sum : sums_)
        sum = 1 / (sum + 1e-12F);
    apply_gains(estimates_.data(), sums_.data(), estimates_.data(), cells);
    finish(means);
}

} // namespace gr::otfs::kernel
