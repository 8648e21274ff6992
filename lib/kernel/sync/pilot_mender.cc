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
    : first_(frame.lead() + frame.pilot_rows().first + frame.pilot().taps - 1),
      rows_(frame.pilot().taps), period_(frame.slot_period()), slots_(frame.N()),
      pilot_cycles_(1.0 * frame.pilot_doppler() / frame.N()), covariances_(slots_),
      rotations_(slots_), predicted_(rows_)
{
}

/// From the correlation coefficients of clean slots that are one apart, and a little more.
PilotMender::Fading PilotMender::measure(cfloat* samples) const
{
    const auto coefficient = [&](int distance) {
        cdouble product;
        double energy = 1e-35;
        for (const int slot : clean_slots_) {
            if (!std::binary_search(clean_slots_.begin(), clean_slots_.end(), slot + distance))
                continue;
            const cfloat* const early = rows_of(samples, slot);
            const cfloat* const late = rows_of(samples, slot + distance);
            product += correlation(late, early, rows_);
            energy +=
                (correlation(early, early, rows_) + correlation(late, late, rows_)).real() / 2;
        }
        return product / energy;
    };
    const cdouble near = coefficient(1);
    if (!(std::abs(near) > 0.05))
        return {pilot_cycles_, 0.1, 0.1};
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

void PilotMender::predict(cfloat* samples, int slot, double noise)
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
    for (int i = 0; i < taken; ++i)
        add_scaled(rows_of(samples, neighbours[i]),
                   cfloat(weights[i] * rotations_[slot] * std::conj(rotations_[neighbours[i]])),
                   predicted_.data(), rows_);
}

double PilotMender::mend(const std::vector<BurstFinder::Chunk>& chunks, cfloat* samples)
{
    const auto is_disturbed = [&](int slot, int row) {
        return chunks[(first_ + slot * period_ + row) / BurstFinder::chunk].power > 0;
    };
    clean_slots_.clear();
    for (int slot = 0; slot < slots_; ++slot) {
        bool is_clean = true;
        for (int row = 0; row < rows_ && is_clean; ++row)
            is_clean = !is_disturbed(slot, row);
        if (is_clean)
            clean_slots_.push_back(slot);
    }
    if (clean_slots_.empty() || static_cast<int>(clean_slots_.size()) == slots_)
        return 0;
    const Fading fading = measure(samples);
    const cdouble step = phasor(fading.centre);
    for (int distance = 0; distance < slots_; ++distance) {
        covariances_[distance] = covariance(fading.spread, distance);
        rotations_[distance] = distance == 0 ? 1 : rotations_[distance - 1] * step;
    }
    int filled = 0;
    for (int slot = 0; slot < slots_; ++slot) {
        if (std::binary_search(clean_slots_.begin(), clean_slots_.end(), slot))
            continue;
        predict(samples, slot, fading.noise);
        for (int row = 0; row < rows_; ++row) {
            if (is_disturbed(slot, row)) {
                rows_of(samples, slot)[row] = predicted_[row];
                ++filled;
            }
        }
    }
    return 1.0 * filled / (rows_ * slots_);
}

} // namespace gr::otfs::kernel
