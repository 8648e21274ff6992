// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/threshold_estimator.h"

namespace gr::otfs::kernel {

ThresholdEstimator::ThresholdEstimator(const Frame& frame, double threshold)
    : threshold_(static_cast<float>(threshold)), reader_(frame),
      dft_(frame.pilot().taps, frame.N()), estimate_(frame)
{
    require(frame.pilot().first_delay == 0,
            "the threshold estimator finds no negative delays, but ", "the pilot's first_delay is ",
            frame.pilot().first_delay, ": set it to 0");
    estimate_.has_paths = true;
}

/// Most cells hold only noise, whose power is exponential, with a median of ln 2 times the mean.
float ThresholdEstimator::noise_in_a_cell()
{
    powers_.resize(response_.size());
    std::transform(response_.data(), response_.data() + response_.size(), powers_.begin(),
                   [](cfloat cell) { return std::norm(cell); });
    std::sort(powers_.begin(), powers_.end());
    return std::max(powers_[(powers_.size() - 1) / 2] / std::log(2.0F), 1e-9F);
}

const Estimate& ThresholdEstimator::estimate(const cfloat* grid)
{
    const int N = frame().N();
    const float level = reader_.read(grid, response_);
    dft_.forward(response_.data(), response_.data());
    const auto doppler_of = [&](int k) {
        return 1.0 * (2 * k < N ? k : k - N) * frame().M() / frame().slot_period();
    };
    for (int k = 0; k < N; ++k)
        reader_.remove_drift(response_, k, doppler_of(k) / frame().cells());
    const float noise = noise_in_a_cell();
    float weakest = threshold_ * threshold_ * noise;
    if (powers_.size() > limits::paths)
        weakest = std::max(weakest, powers_[powers_.size() - limits::paths - 1]);

    estimate_.paths.clear();
    double power = 0;
    double moment = 0;
    for (int d = 0; d < response_.rows(); ++d) {
        for (int k = 0; k < N; ++k) {
            const float cell_power = std::norm(response_(d, k));
            if (cell_power <= weakest)
                continue;
            const double doppler = doppler_of(k);
            const cdouble derotation =
                phasor(-doppler * (reader_.centre_row() - d) / frame().cells());
            const auto gain =
                cfloat(cdouble(response_(d, k)) * derotation * (level / std::sqrt(N)));
            if (is_usable(gain))
                estimate_.paths.push_back({gain, static_cast<double>(d), doppler});
            power += cell_power;
            moment += cell_power * doppler;
        }
    }
    estimate_.channel.set_paths(estimate_.paths.data(), estimate_.paths.size());
    const float cell_noise = noise * level * level;
    estimate_.noise_var =
        reader_.without_data(cell_noise * reader_.energy(), estimate_.channel.power());
    estimate_.error_var =
        cell_noise * static_cast<float>(estimate_.paths.size()) / static_cast<float>(N);
    estimate_.mean_doppler = power > 0 ? moment / power : 0;
    return estimate_;
}

} // namespace gr::otfs::kernel
