// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_acquisition.h"

#include "kernel/core/simd/vector_ops.h"

#include <numeric>

namespace gr::otfs::kernel {

PilotAcquisition::PilotAcquisition(const Frame& frame, double max_frequency)
    : train_(frame), taps_(frame.pilot().taps), is_spread_(frame.pilot().kind == PilotKind::spread),
      pilot_cycles_(1.0 * frame.pilot_doppler() / frame.N()), max_frequency_(max_frequency),
      max_lag_(std::min(2 * taps_, train_.period / 2)), period_(frame.layers() * taps_),
      window_(frame), matched_(train_.rows), profile_(2 * max_lag_ + 1)
{
    for (int layer = 0; layer < frame.layers(); ++layer)
        sequences_.push_back(frame.of_layer(layer).pilot_sequence());
}

/// The product of two slots' responses has each path's power, and only a trace of the data's.
void PilotAcquisition::add_to_profile(const SearchStream& stream, int64_t first, double frequency,
                                      const std::vector<cfloat>& sequence)
{
    const auto lags = static_cast<ptrdiff_t>(profile_.size());
    const cdouble step = phasor(-frequency);
    cdouble rotation = 1;
    for (size_t i = 0; i < matched_.size(); ++i, rotation *= step)
        matched_[i] = std::conj(sequence[i]) * cfloat(rotation);
    fold_.assign(lags, cfloat());
    products_.resize(lags);
    for (size_t slot = 0; slot < is_clean_.size(); ++slot) {
        if (!is_clean_[slot])
            continue;
        std::swap(responses_[0], responses_[1]);
        responses_[1].resize(lags);
        filter_samples(stream.at(first + static_cast<int64_t>(slot) * train_.period),
                       matched_.data(), train_.rows, responses_[1].data(), lags);
        if (slot == 0 || !is_clean_[slot - 1])
            continue;
        multiply_by_conjugates(responses_[1].data(), responses_[0].data(), products_.data(), lags);
        add_scaled(products_.data(), 1, fold_.data(), lags);
    }
    for (ptrdiff_t lag = 0; lag < lags; ++lag)
        profile_[lag] += std::sqrt(std::norm(fold_[lag]));
}

DelayWindow::Placement PilotAcquisition::place_window(const SearchStream& stream, int64_t first,
                                                      double frequency)
{
    const auto lags = static_cast<ptrdiff_t>(profile_.size());
    std::fill(profile_.begin(), profile_.end(), 0.0F);
    for (const std::vector<cfloat>& sequence : sequences_)
        add_to_profile(stream, first, frequency, sequence);
    sorted_ = profile_;
    std::nth_element(sorted_.begin(), sorted_.begin() + lags / 2, sorted_.end());
    // The spread pilot's side lobes are a quarter of their paths, a window's length away.
    const float highest = *std::max_element(profile_.begin(), profile_.end());
    return window_.place(profile_,
                         std::max(2.5F * sorted_[lags / 2], is_spread_ ? 0.1F * highest : 0));
}

/// `first` is the position of the profile's first delay.
double PilotAcquisition::frequency_within_slots(const SearchStream& stream, int64_t first,
                                                int first_tap, double expected) const
{
    // On a path of delay d, the rows from d to d + taps - 2 recur one period later. Only those that
    // do so on nearly all paths are free of data.
    const auto window = profile_.begin() + first_tap;
    const float total = std::accumulate(window, window + taps_, 1e-30F);
    cfloat sum;
    for (int row = 0; row < 2 * taps_ - 2; ++row) {
        const float share = std::accumulate(window + std::max(row - taps_ + 2, 0),
                                            window + std::min(row + 1, taps_), 0.0F) /
                            total;
        cfloat products;
        for (size_t slot = 0; slot < is_clean_.size(); ++slot) {
            const cfloat* const z =
                stream.at(first + first_tap + row + static_cast<int64_t>(slot) * train_.period);
            if (is_clean_[slot])
                products += z[period_] * std::conj(z[0]);
        }
        sum += products * std::pow(share, 8.0F);
    }
    const double cycles = std::arg(sum) / (2 * pi);
    const double nearest = (cycles + std::round(expected * period_ - cycles)) / period_;
    return std::abs(nearest) <= max_frequency_ + 0.5 / train_.period ? nearest : cycles / period_;
}

std::optional<PilotAcquisition::Result> PilotAcquisition::acquire(const SearchStream& stream,
                                                                  int64_t near, double expected)
{
    const int64_t period = train_.period;
    const int64_t start = std::max(near - period / 2, stream.begin() + max_lag_);
    const auto slots = static_cast<int>(std::min<int64_t>(
        train_.slots, (stream.end() - start - max_lag_ - train_.rows - taps_) / period));
    if (slots < 3)
        return std::nullopt;
    fold_.assign(period, cfloat());
    products_.resize(period);
    for (int64_t at = start; at < start + (slots - 1) * period; at += period) {
        multiply_by_conjugates(stream.at(at + period), stream.at(at), products_.data(), period);
        add_scaled(products_.data(), 1, fold_.data(), period);
    }
    const std::optional<PilotTrain::Peak> peak = train_.peak_of(fold_, slots - 1);
    if (!peak)
        return std::nullopt;

    const int64_t pilot = start + peak->row;
    const float usual = train_.usual_power(stream, pilot, slots);
    is_clean_.resize(slots);
    for (int slot = 0; slot < slots; ++slot)
        is_clean_[slot] = !train_.is_hit(stream, pilot + slot * period, usual);
    const int64_t first = pilot - max_lag_;
    double coarse = expected;
    if (is_spread_ && taps_ > 2) {
        // The window needs the frequency first. Until then, one path stands where the peak is.
        std::fill(profile_.begin(), profile_.end(), 0.0F);
        profile_[max_lag_] = 1;
        coarse = frequency_within_slots(stream, first, max_lag_, expected);
        coarse = frequency_within_slots(stream, first,
                                        place_window(stream, first, coarse).first_tap, expected);
    }
    const double cycles = std::arg(peak->sum) / (2 * pi) - pilot_cycles_;
    const double frequency = (cycles + std::round(coarse * train_.period - cycles)) / train_.period;
    const DelayWindow::Placement placed = place_window(stream, first, frequency);
    return Result{first + placed.first_tap, placed.first_strong_path - placed.first_tap, frequency};
}

} // namespace gr::otfs::kernel
