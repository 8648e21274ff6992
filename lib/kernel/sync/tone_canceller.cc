// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/tone_canceller.h"

#include "kernel/core/oscillator.h"

#include "kernel/core/simd/vector_ops.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::otfs::kernel {
namespace {

constexpr int most_tones = 4;
constexpr int idle_period = 8;
constexpr int watched_frames = 64;
/// A bin of data is exponential, and hardly ever this far above its neighbours' mean.
constexpr double usual_line_ratio = 25;
/// What is left of a tone's power half way between two bins.
constexpr double scalloping = 0.4;
constexpr double modulation_bins = 24;

/// A comb's boost puts some subcarriers that much above the rest.
double line_ratio_for(const Pilot& pilot)
{
    const double ripple_db = pilot.kind == PilotKind::comb ? std::abs(pilot.boost_db) : 0;
    return usual_line_ratio * std::pow(10, ripple_db / 10);
}

} // namespace

ToneCanceller::ToneCanceller(const Frame& frame)
    : dft_(1, frame.cells()), band_bins_(std::max(frame.cells() / (2 * frame.pilot().taps), 48)),
      line_ratio_(line_ratio_for(frame.pilot())), gate_(frame.length(), 1), gated_(frame.length()),
      spectrum_(frame.cells()), powers_(frame.cells()), watch_until_(idle_period)
{
    // The pilot repeats, so it has lines of its own: close the gate wherever its echoes fall.
    const auto close = [&](int first, int end) {
        for (int i = first; i < std::min(end + frame.pilot().taps - 1, frame.length()); ++i)
            gate_[i] = 0;
    };
    const int guarded = frame.guards_each_slot() ? frame.M() : frame.cells();
    for (int n = 0; n < frame.N() && frame.pilot_rows().count > 0; ++n) {
        const int first = frame.lead() + frame.time_of(frame.pilot_rows().first, n);
        const int end = first + frame.pilot_rows().count;
        close(first, end);
        const int prefix_start = frame.guards_each_slot() ? frame.time_of(0, n) : 0;
        if (frame.lead() > 0 && end - guarded > prefix_start)
            close(std::max(first - guarded, prefix_start), end - guarded);
    }
    open_symbols_ = std::accumulate(gate_.begin(), gate_.end(), 0.0);
}

std::optional<ToneCanceller::Tone> ToneCanceller::highest_line()
{
    dft_.forward(gated_.data(), spectrum_.data());
    const auto bins = static_cast<ptrdiff_t>(powers_.size());
    find_powers(spectrum_.data(), powers_.data(), bins);
    const ptrdiff_t bands = bins / band_bins_;
    std::optional<Tone> best;
    double best_power = 0;
    for (ptrdiff_t band = 0; band < bands; ++band) {
        const float* first = powers_.data() + band * bins / bands;
        const float* end = powers_.data() + (band + 1) * bins / bands;
        const float* peak = std::max_element(first, end);
        const float* skirt = peak - std::min<ptrdiff_t>(2, peak - first);
        const float* skirt_end = peak + std::min<ptrdiff_t>(3, end - peak);
        const double floor = std::accumulate(skirt_end, end, std::accumulate(first, skirt, 0.0F)) /
                             static_cast<double>((end - first) - (skirt_end - skirt));
        if (*peak > scalloping * line_ratio_ * floor && *peak > best_power) {
            best_power = *peak;
            best = {static_cast<double>(peak - powers_.data()) / static_cast<double>(bins), 0,
                    floor};
        }
    }
    return best;
}

/// The rotation from the frame's first half to its second corrects the frequency.
void ToneCanceller::refine(Tone& tone)
{
    const auto length = static_cast<ptrdiff_t>(gated_.size());
    const ptrdiff_t half = length / 2;
    for (int corrections = 2;; --corrections) {
        rotated_ = gated_;
        rotate_samples(rotated_.data(), 0, -tone.frequency, length);
        const cdouble early = moments(rotated_.data(), half).mean;
        const cdouble late = moments(&rotated_[half], half).mean;
        tone.amplitude = (early + late) * (static_cast<double>(half) / open_symbols_);
        if (corrections == 0)
            return;
        tone.frequency += std::arg(late * std::conj(early)) / (2 * pi * static_cast<double>(half));
    }
}

bool ToneCanceller::watches_next_frame()
{
    return ++frames_ <= watch_until_ || frames_ % idle_period == 0;
}

int ToneCanceller::cancel(cfloat* symbols)
{
    const auto length = static_cast<ptrdiff_t>(gate_.size());
    const auto dft_bins = static_cast<double>(powers_.size());
    std::array<double, most_tones> frequencies{};
    int removed = 0;
    for (; removed < most_tones; ++removed) {
        apply_gains(symbols, gate_.data(), gated_.data(), length);
        std::optional<Tone> tone = highest_line();
        if (!tone)
            break;
        // A line beside one that was removed is modulated. That is left to the frame's notches.
        const auto is_near = [&](double other) {
            return std::abs(std::remainder(tone->frequency - other, 1.0)) * dft_bins <
                   modulation_bins;
        };
        if (std::any_of(frequencies.begin(), frequencies.begin() + removed, is_near))
            return removed;
        frequencies[removed] = tone->frequency;
        refine(*tone);
        const double bin_power =
            std::norm(tone->amplitude * open_symbols_) / static_cast<double>(length);
        if (!(bin_power > line_ratio_ * tone->floor))
            break;
        Oscillator(tone->frequency, tone->amplitude)
            .draw(length, [symbols](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
                for (ptrdiff_t i = 0; i < run; ++i)
                    symbols[done + i] -= values[i];
            });
    }
    if (removed > 0)
        watch_until_ = frames_ + watched_frames;
    return removed;
}

} // namespace gr::otfs::kernel
