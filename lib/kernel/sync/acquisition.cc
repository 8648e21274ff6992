// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/acquisition.h"

#include "kernel/core/oscillator.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/format/preamble.h"

#include <numeric>

namespace gr::otfs::kernel {

Acquisition::Acquisition(const AirFormat& format, double max_cfo_hz)
    : sps_(format.samples_per_symbol()), taps_(format.frame().pilot().taps),
      segment_length_(format.segment_length()), preamble_length_(format.preamble_length()),
      max_lag_(taps_ + segment_length_ / 4), max_frequency_(max_cfo_hz / format.symbol_rate_hz()),
      resolves_dopplers_(2 * format.frame().slot_period() > preamble_length_),
      filter_(format), sequences_{golay_sequence(0, segment_length_),
                                  golay_sequence(1, segment_length_)},
      symbols_(preamble_length_ - segment_length_ + folded_length()), profile_(2 * max_lag_ + 1),
      window_scores_(profile_.size() - taps_ + 1)
{
    // Flat in the middle, so that the window takes in all the energy that it can. Its edges count
    // for less, since a pulse's tails reach past them. Among equal choices the slight dome puts the
    // paths early, which leaves room for late echoes that the preamble saw in a fade.
    for (int d = 0; d < taps_; ++d) {
        const double x = (2.0 * d - (taps_ - 1)) / taps_;
        window_weights_.push_back(
            static_cast<float>(1 - 0.003 * (x + 0.4) * (x + 0.4) - 0.3 * std::pow(x, 8)));
    }
}

// The spare symbols fill the last SIMD vector, which costs less than a partial one.
int Acquisition::folded_length() const
{
    constexpr int vector = 16;
    return rounded_up(segment_length_ + 2 * max_lag_, vector);
}

int64_t Acquisition::lookback() const
{
    return int64_t{max_lag_} * sps_;
}

void Acquisition::read_symbols(const cfloat* samples, cfloat dc, double frequency)
{
    const int count = preamble_length_ + 2 * max_lag_;
    filter_.filter(samples, dc, frequency, symbols_.data(), count);
    // The margins may hold anything, and a huge value there must not outweigh the preamble.
    const int margin = max_lag_ + segment_length_ / 4;
    symbol_power_ = moments(&symbols_[margin], count - 2 * margin).mean_square;
    for (cfloat& symbol : symbols_)
        if (std::norm(symbol) > 20 * symbol_power_)
            symbol = 0;
}

/// Adds up the copies of each sequence. The result serves every frequency that differs from this
/// one by whole cycles in a segment.
void Acquisition::fold(double frequency)
{
    const int length = folded_length();
    const auto unit = static_cast<float>(1 / std::sqrt(symbol_power_ * preamble_length_));
    phasors_.resize(length);
    rotated_.resize(length);
    for (std::vector<cfloat>& sum : folded_)
        sum.assign(length, cfloat());
    const cdouble step = phasor(-frequency * segment_length_);
    cdouble rotation = 1;
    for (int segment = 0; segment < AirFormat::preamble_segments; ++segment, rotation *= step) {
        const int start = segment * segment_length_;
        add_scaled(&symbols_[start], cfloat(rotation) * (segment_signs[segment] * unit),
                   folded_[segment / copies_of_each_sequence].data(), length);
    }
}

/// A path with another Doppler than the strongest can cancel between the halves, as side lobes do.
/// This gives each delay that stands above the side lobes a rotation of its own. It returns the
/// middle of those rotations, relative to `back`.
double Acquisition::add_moving_paths(cfloat back)
{
    constexpr float above_side_lobes = 0.075F;
    constexpr float above_noise = 14;
    float total = 0;
    for (const std::vector<cfloat>& half : responses_)
        for (const cfloat value : half)
            total += 2 * std::norm(value);
    const float least = std::max(above_side_lobes * total, above_noise);
    float lowest = 0;
    float highest = 0;
    for (size_t lag = 0; lag < profile_.size(); ++lag) {
        const cfloat early = responses_[0][lag];
        const cfloat late = responses_[1][lag] * back;
        const float amplitude = std::sqrt(std::norm(early)) + std::sqrt(std::norm(late));
        if (amplitude * amplitude < least)
            continue;
        profile_[lag] = amplitude * amplitude;
        const float angle = std::arg(std::conj(early) * late);
        lowest = std::min(lowest, angle);
        highest = std::max(highest, angle);
    }
    return resolves_dopplers_ ? (lowest + highest) / 2 : 0;
}

int Acquisition::place_window()
{
    const double explained =
        std::accumulate(profile_.begin(), profile_.end(), 0.0) / preamble_length_;
    const auto floor = static_cast<float>(2 * std::max(1 - explained, 0.03));
    std::fill(window_scores_.begin(), window_scores_.end(), 0.0F);
    for (int d = 0; d < taps_; ++d) {
        const float weight = window_weights_[d];
        for (size_t start = 0; start < window_scores_.size(); ++start)
            window_scores_[start] += weight * (std::max(profile_[start + d], floor) - floor);
    }
    return static_cast<int>(std::max_element(window_scores_.begin(), window_scores_.end()) -
                            window_scores_.begin());
}

Acquisition::Trial Acquisition::try_frequency(int64_t first_sample, double frequency)
{
    const int lags = static_cast<int>(profile_.size());
    const cdouble step = phasor(-frequency);
    cdouble rotation = 1;
    for (cfloat& value : phasors_) {
        value = cfloat(rotation);
        rotation *= step;
    }
    for (int half = 0; half < 2; ++half) {
        multiply_samples(folded_[half].data(), phasors_.data(), 1, rotated_.data(),
                         static_cast<ptrdiff_t>(rotated_.size()));
        responses_[half].assign(lags, cfloat());
        add_filtered(rotated_.data(), sequences_[half].data(), segment_length_,
                     responses_[half].data(), lags);
    }

    // The rotation from the first half to the second is a finer measure of the frequency. Strong
    // delays count for more, since the side lobes of the two halves are opposite.
    cfloat between;
    for (int lag = 0; lag < lags; ++lag)
        between += std::conj(responses_[0][lag]) * responses_[1][lag] *
                   std::norm(responses_[0][lag] + responses_[1][lag]);
    const float angle = std::arg(between);
    const cfloat back = std::polar(1.0F, -angle);
    for (int lag = 0; lag < lags; ++lag)
        profile_[lag] = std::norm(responses_[0][lag] + responses_[1][lag] * back);
    const double middle = add_moving_paths(back);

    const auto window = profile_.begin() + place_window();
    const float strong = 0.4F * *std::max_element(window, window + taps_);
    const auto first_path =
        std::find_if(window, window + taps_, [=](float p) { return p >= strong; });
    Trial trial;
    trial.share = std::accumulate(window, window + taps_, 0.0) / preamble_length_;
    trial.lock.window_sample = first_sample + (window - profile_.begin()) * sps_;
    trial.lock.burst_sample = first_sample + (first_path - profile_.begin()) * sps_;
    trial.lock.frequency = frequency + (angle + middle) / (pi * preamble_length_);
    return trial;
}

std::optional<Lock> Acquisition::acquire(const SampleHistory& history, const Candidate& candidate)
{
    const int64_t first_sample = candidate.symbol * sps_ - lookback();
    const int64_t ramp = int64_t{AirFormat::pulse_half_span} * sps_;
    const cfloat dc(
        moments(history.at(candidate.symbol * sps_ + ramp), ptrdiff_t{preamble_length_} * sps_)
            .mean);

    // The search knows the frequency only up to whole cycles in a segment.
    const double spacing = 1.0 / segment_length_;
    const double base = std::arg(candidate.rotation) / (2 * pi) * spacing;
    read_symbols(history.at(first_sample), dc, 0);
    if (!(symbol_power_ > 1e-35))
        return std::nullopt;
    fold(base);
    Trial best;
    const double reach = max_frequency_ + spacing / 8;
    const int most_cycles = static_cast<int>(reach / spacing) + 1;
    for (int cycles = -most_cycles; cycles <= most_cycles; ++cycles) {
        if (cycles != 0 && std::abs(base + cycles * spacing) > reach)
            continue;
        const Trial trial = try_frequency(first_sample, base + cycles * spacing);
        if (trial.share > best.share)
            best = trial;
    }
    // Noise that passed the search explains about twice its share of the dimensions.
    if (best.share * preamble_length_ < 2 * taps_ + 6 * std::sqrt(taps_) + 10)
        return std::nullopt;

    // The sampling phase with the most energy has the least aliasing and the shortest tails.
    const double frequency = best.lock.frequency;
    best.share = 0;
    int best_phase = 0;
    const auto try_phase = [&](int phase) {
        const int64_t shifted = first_sample + phase;
        read_symbols(history.at(shifted), dc, frequency);
        if (!(symbol_power_ > 1e-35))
            return;
        fold(0);
        Trial trial = try_frequency(shifted, 0);
        trial.share *= symbol_power_;
        trial.lock.frequency += frequency;
        if (trial.share > best.share) {
            best = trial;
            best_phase = phase;
        }
    };
    const int phases = std::min(sps_, 4);
    for (int phase = 0; phase < phases; ++phase)
        try_phase(phase * sps_ / phases);
    // Where that left phases out, close in on the best.
    for (int step = (sps_ + phases - 1) / phases; step > 1;) {
        step = (step + 1) / 2;
        const int middle = best_phase;
        try_phase((middle + step) % sps_);
        try_phase((middle + sps_ - step) % sps_);
    }
    return best.lock;
}

} // namespace gr::otfs::kernel
