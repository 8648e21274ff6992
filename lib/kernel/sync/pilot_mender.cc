// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_mender.h"

#include "kernel/core/simd/vector_ops.h"

#include <Eigen/Cholesky>

namespace gr::otfs::kernel {
namespace {

constexpr int most_neighbours = 8;

/// Between two slots, for a flat Doppler spectrum.
double covariance(double spread, int distance)
{
    const double x = 2 * pi * spread * distance;
    return distance == 0 ? 1 : std::sin(x) / x;
}

} // namespace

PilotMender::PilotMender(const Frame& frame)
    : pilots_(frame), length_(pilots_.are_subcarriers() ? frame.M() : pilots_.rows()),
      covariances_(pilots_.count()), rotations_(pilots_.count()), predicted_(pilots_.rows())
{
}

float PilotMender::share_hit(const std::vector<BurstFinder::Chunk>& chunks, int slot) const
{
    int hit = 0;
    for (int i = pilots_.start_of(slot), end = i + length_; i < end; ++i) {
        const BurstFinder::Chunk chunk = chunks[i / BurstFinder::chunk];
        hit += (pilots_.are_subcarriers() ? chunk.is_hit : chunk.power > 0) ? 1 : 0;
    }
    return static_cast<float>(hit) / static_cast<float>(length_);
}

/// From the correlation coefficients of clean slots that are one apart, and a little more.
PilotMender::Fading PilotMender::measure()
{
    const int rows = pilots_.rows();
    const auto coefficient = [&](int distance) {
        cdouble product;
        double energy = 1e-35;
        for (const int slot : clean_slots_) {
            if (!std::binary_search(clean_slots_.begin(), clean_slots_.end(), slot + distance))
                continue;
            const cfloat* const early = pilots_.at(slot);
            const cfloat* const late = pilots_.at(slot + distance);
            product += correlation(late, early, rows);
            energy += (correlation(early, early, rows) + correlation(late, late, rows)).real() / 2;
        }
        return product / energy;
    };
    const cdouble near = coefficient(1);
    if (!(std::abs(near) > 0.05))
        return {pilots_.cycles(), 0.1, 0.1};
    Fading fading;
    fading.centre = std::arg(near) / (2 * pi);
    int distance = 2;
    cdouble far = coefficient(distance);
    while (far == 0.0 && distance < 6)
        far = coefficient(++distance);
    const double ratio = (far * phasor(-distance * fading.centre)).real() / std::abs(near);
    // By bisection, over the spreads at which that ratio falls.
    double spread = 0.08;
    if (far != 0.0) {
        double step = 0.35 / distance;
        for (spread = step; step > 0.003;) {
            step /= 2;
            spread += covariance(spread, distance) / covariance(spread, 1) > ratio ? step : -step;
        }
    }
    const double signal = std::abs(near) / covariance(spread, 1);
    // Too wide a spread costs less than too narrow a one, and real spectra are not flat.
    fading.spread = std::min(1.2 * spread + 0.02, 0.45);
    fading.noise = std::clamp(1 / signal - 1, 2e-3, 10.0);
    return fading;
}

/// Returns the power of the prediction's error, over the pilot's.
double PilotMender::predict(int slot, double noise)
{
    const auto count = static_cast<int>(clean_slots_.size());
    const int taken = std::min(count, most_neighbours);
    const auto after = std::lower_bound(clean_slots_.begin(), clean_slots_.end(), slot);
    const int* const neighbours = &clean_slots_[std::clamp(
        static_cast<int>(after - clean_slots_.begin()) - taken / 2, 0, count - taken)];
    using Matrix =
        Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_neighbours, most_neighbours>;
    Matrix among(taken, taken);
    Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_neighbours> weights(taken);
    for (int i = 0; i < taken; ++i) {
        weights[i] = covariances_[std::abs(slot - neighbours[i])];
        among(i, i) = 1 + noise;
        for (int j = 0; j < i; ++j)
            among(i, j) = among(j, i) = covariances_[neighbours[i] - neighbours[j]];
    }
    weights = among.llt().solve(weights).eval();
    std::fill(predicted_.begin(), predicted_.end(), cfloat());
    double error = 1;
    for (int i = 0; i < taken; ++i) {
        error -= weights[i] * covariances_[std::abs(slot - neighbours[i])];
        add_scaled(pilots_.at(neighbours[i]),
                   cfloat(weights[i] * rotations_[slot] * std::conj(rotations_[neighbours[i]])),
                   predicted_.data(), pilots_.rows());
    }
    return std::max(error, 0.0);
}

/// Returns the share of the slot's values that it took from the prediction.
double PilotMender::fill_in(const std::vector<BurstFinder::Chunk>& chunks, int slot, double error)
{
    cfloat* const values = pilots_.at(slot);
    const float hit = share_hit(chunks, slot);
    // Every subcarrier has lost the same share, which leaves it ICI of hit / (1 - hit).
    auto weight = static_cast<float>(hit / (hit + (1 - hit) * error));
    double filled = 0;
    for (int row = 0; row < pilots_.rows(); ++row) {
        if (!pilots_.are_subcarriers())
            weight = chunks[(pilots_.start_of(slot) + row) / BurstFinder::chunk].power > 0 ? 1 : 0;
        values[row] = (1 - weight) * values[row] + weight * predicted_[row];
        filled += weight;
    }
    return filled / pilots_.rows();
}

double PilotMender::mend(const std::vector<BurstFinder::Chunk>& chunks, cfloat* samples)
{
    const int slots = pilots_.count();
    // Pulses may leave no OFDM symbol whole.
    const float bearable = pilots_.are_subcarriers() ? 0.13F : 0;
    pilots_.read(samples, slots);
    clean_slots_.clear();
    for (int slot = 0; slot < slots; ++slot) {
        const float hit = share_hit(chunks, slot);
        if (hit <= bearable)
            clean_slots_.push_back(slot);
        if (pilots_.are_subcarriers() && hit > 0 && hit < 1) {
            add_scaled(pilots_.at(slot), hit / (1 - hit), pilots_.at(slot), pilots_.rows());
            pilots_.write(slot, samples);
        }
    }
    if (clean_slots_.empty() || static_cast<int>(clean_slots_.size()) == slots)
        return 0;
    const Fading fading = measure();
    const cdouble step = phasor(fading.centre);
    for (int distance = 0; distance < slots; ++distance) {
        covariances_[distance] = covariance(fading.spread, distance);
        rotations_[distance] = distance == 0 ? 1 : rotations_[distance - 1] * step;
    }
    double filled = 0;
    for (int slot = 0; slot < slots; ++slot) {
        if (std::binary_search(clean_slots_.begin(), clean_slots_.end(), slot))
            continue;
        filled += fill_in(chunks, slot, predict(slot, fading.noise));
        pilots_.write(slot, samples);
    }
    return filled / slots;
}

} // namespace gr::otfs::kernel
