// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/acquisition.h"

#include "kernel/core/oscillator.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/vector_ops.h"

#include <numeric>

namespace gr::otfs::kernel {
namespace {

/// What a delay needs to count on its own: a share of all paths' power, and a multiple of the
/// noise.
constexpr float above_side_lobes = 0.075F;
constexpr float above_noise = 14;

} // namespace

Acquisition::Acquisition(const AirFormat& format, const ReceiverSettings& settings)
    : sps_(format.samples_per_symbol()), taps_(format.frame().pilot().taps),
      segment_length_(format.segment_length()), preamble_length_(format.preamble_length()),
      max_lag_(taps_ + segment_length_ / 4),
      max_frequency_(settings.max_cfo_hz / format.symbol_rate_hz()),
      resolves_dopplers_(2 * format.frame().pilot_interval() > preamble_length_), filter_(format),
      stretched_(StretchedFilter::make(format, settings)),
      preamble_(Preamble::of(format)), sequences_{preamble_.sequence(0, segment_length_),
                                                  preamble_.sequence(1, segment_length_)},
      window_(format.frame()),
      first_inner_run_(units_for(max_lag_ + segment_length_ / 4, Level::symbols)),
      inner_runs_((preamble_length_ + max_lag_ - segment_length_ / 4) / Level::symbols -
                  first_inner_run_),
      levels_(units_for(preamble_length_ + 2 * max_lag_, Level::symbols)),
      received_(Whitener::order + levels_.size() * Level::symbols),
      symbols_(levels_.size() * Level::symbols), profile_(2 * max_lag_ + 1)
{
}

// The spare symbols fill the last SIMD vector, which costs less than a partial one.
int Acquisition::folded_length() const
{
    constexpr int vector = 16;
    return rounded_up(segment_length_ + 2 * max_lag_, vector);
}

int64_t Acquisition::lookback() const
{
    return int64_t{max_lag_ + Whitener::order} * sps_;
}

int64_t Acquisition::overhang() const
{
    const double samples = static_cast<double>(received_.size()) * sps_;
    return stretched_ ? std::llround(StretchedFilter::most_stretch * 1.1 * samples) + 2 : 0;
}

void Acquisition::read_symbols(const cfloat* samples, cfloat dc, double frequency)
{
    const cfloat* const first = samples - ptrdiff_t{Whitener::order} * sps_;
    const auto count = static_cast<int>(received_.size());
    if (stretched_)
        stretched_->filter(first, 0, stretching_frequency_, dc, frequency, received_.data(), count);
    else
        filter_.filter(first, dc, frequency, received_.data(), count);
}

/// Fills symbols_, in which no burst or pulse outweighs the rest of the preamble.
void Acquisition::level_symbols(bool for_placement)
{
    const auto runs = static_cast<int>(levels_.size());
    if (whitens_)
        whitener_.apply(received(), symbols_.data(), runs * Level::symbols);
    else
        std::copy_n(received(), symbols_.size(), symbols_.data());
    if (is_hit_) {
        measure_levels(symbols_.data(), runs, levels_.data());
        apply_levels(symbols_.data(), levels_.data(), runs, false, symbols_.data());
    }
    if (whitens_ && for_placement)
        whitener_.remove_phase(symbols_.data(), runs * Level::symbols);
    const int count = preamble_length_ + 2 * max_lag_;
    // The margins may hold anything, and a huge value there must not outweigh the preamble.
    const int margin = max_lag_ + segment_length_ / 4;
    symbol_power_ = moments(&symbols_[margin], count - 2 * margin).mean_square;
    const auto length = static_cast<ptrdiff_t>(symbols_.size());
    const auto most = static_cast<float>(20 * symbol_power_);
    gains_.resize(length);
    find_powers(symbols_.data(), gains_.data(), length);
    for (float& gain : gains_)
        gain = gain > most ? 0 : 1;
    apply_gains(symbols_.data(), gains_.data(), symbols_.data(), length);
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
        add_scaled(&symbols_[start], cfloat(rotation) * (preamble_.signs[segment] * unit),
                   folded_[segment / Preamble::copies].data(), length);
    }
}

/// A path with another Doppler than the strongest can cancel between the halves, as side lobes do.
/// This gives each delay that stands above the side lobes a rotation of its own. It returns the
/// middle of those rotations, relative to `back`.
double Acquisition::add_moving_paths(cfloat back)
{
    float total = 0;
    for (const std::vector<cfloat>& half : responses_)
        for (const cfloat value : half)
            total += 2 * std::norm(value);
    const float least = std::max(above_side_lobes * total, above_noise);
    // Noise and the other paths' side lobes make even a steady path differ between the halves.
    const float noise = 3 * std::max(1 - total / static_cast<float>(preamble_length_), 0.2F);
    float unchanged = 0.02F * total;
    float change = 0;
    float lowest = 0;
    float highest = 0;
    for (size_t lag = 0; lag < profile_.size(); ++lag) {
        const cfloat early = responses_[0][lag];
        const cfloat late = responses_[1][lag] * back;
        const float amplitude = std::sqrt(std::norm(early)) + std::sqrt(std::norm(late));
        if (amplitude * amplitude < least)
            continue;
        profile_[lag] = amplitude * amplitude;
        change += std::norm(early - late);
        unchanged += noise;
        const float angle = std::arg(std::conj(early) * late);
        lowest = std::min(lowest, angle);
        highest = std::max(highest, angle);
    }
    // The halves' side lobes cancel only as far as the paths are the same in both. Taken for paths,
    // they would pull the window off the channel's weak tail.
    side_lobes_ = change > unchanged ? 0.15F * change : 0;
    return resolves_dopplers_ ? (lowest + highest) / 2 : 0;
}

/// Sets the lock's samples, and returns the share of the energy that lies in the window.
double Acquisition::place_window(const std::vector<float>& profile, int64_t first_sample,
                                 Lock& lock)
{
    const double explained =
        std::accumulate(profile.begin(), profile.end(), 0.0) / preamble_length_;
    const double ringing = whitens_ ? ringing_ * explained * preamble_length_ : 0;
    const DelayWindow::Placement placed = window_.place(
        profile, static_cast<float>(2 * std::max(1 - explained, 0.03) + ringing), side_lobes_);
    lock.window_sample = first_sample + int64_t{placed.first_tap} * sps_;
    lock.burst_sample = first_sample + int64_t{placed.first_strong_path} * sps_;
    return placed.power / preamble_length_;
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

    Trial trial;
    trial.share = place_window(profile_, first_sample, trial.lock);
    trial.lock.preamble_hit = is_hit_;
    trial.lock.is_whitened = whitens_;
    trial.lock.frequency = frequency + (angle + middle) / (pi * preamble_length_);
    return trial;
}

/// A run in the margins may be silent, but is no louder than the preamble unless it was hit. Fading
/// changes the level too, but only slowly.
bool Acquisition::shows_a_burst() const
{
    for (int run = first_inner_run_; run < first_inner_run_ + inner_runs_; ++run) {
        for (int other = 0; other < static_cast<int>(levels_.size()); ++other) {
            const float jump = std::abs(other - run) <= 2 ? Level::jump : 4 * Level::jump;
            if (levels_[other].power > jump * levels_[run].power)
                return true;
        }
    }
    return false;
}

/// The search knows the frequency `base` only up to whole cycles in a segment.
void Acquisition::search_cycles(int64_t first_sample, double base, double offset, Trial& best)
{
    fold(base + offset);
    const double spacing = 1.0 / segment_length_;
    const double reach = max_frequency_ + spacing / 8;
    const int most_cycles = static_cast<int>(reach / spacing) + 1;
    for (int cycles = -most_cycles; cycles <= most_cycles; ++cycles) {
        if (cycles != 0 && std::abs(base + cycles * spacing) > reach)
            continue;
        const Trial trial = try_frequency(first_sample, base + offset + cycles * spacing);
        if (trial.share > best.share) {
            best = trial;
            best.offset = offset;
        }
    }
}

/// At a high Doppler the channel can change its sign within each half. Neighbouring segments then
/// still agree, but the energy lies to both sides of their frequency.
Acquisition::Trial Acquisition::search_frequencies(int64_t first_sample, double base)
{
    level_symbols(false);
    Trial best;
    if (!(symbol_power_ > 1e-35))
        return best;
    search_cycles(first_sample, base, 0, best);
    // Chance gives a coherence of 0.25 at most.
    if (coherence_ > 0.3F && best.share < 0.55 * coherence_)
        for (const double cycles : {-1.0, 1.0})
            search_cycles(first_sample, base, cycles / preamble_length_, best);
    return best;
}

/// The level also jumps beside a fade's null. There the loud part holds the preamble, and levelling
/// only adds noise.
Acquisition::Trial Acquisition::search_levels(int64_t first_sample, double base)
{
    const auto runs = static_cast<int>(levels_.size());
    if (whitens_)
        whitener_.apply(received(), symbols_.data(), runs * Level::symbols);
    measure_levels(whitens_ ? symbols_.data() : received(), runs, levels_.data());
    const bool may_be_hit = shows_a_burst();
    is_hit_ = false;
    const Trial as_received = search_frequencies(first_sample, base);
    if (!may_be_hit)
        return as_received;
    is_hit_ = true;
    const Trial levelled = search_frequencies(first_sample, base);
    if (as_received.share < std::max(0.9 * levelled.share, 0.3))
        return levelled;
    is_hit_ = false;
    level_symbols(false);
    return as_received;
}

/// Returns a trial with no share unless there is a preamble.
Acquisition::Trial Acquisition::detect(int64_t first_sample, double base)
{
    // White noise that passed the search explains about twice its share of the dimensions.
    const double least_share = (2 * taps_ + 6 * std::sqrt(taps_) + 10) / preamble_length_;
    whitens_ = false;
    const Trial plain = search_levels(first_sample, base);
    const int first = first_inner_run_ * Level::symbols;
    const int count = inner_runs_ * Level::symbols;
    // Noise of so little colour loses too few dimensions to matter. And a narrowband signal that
    // could mimic half of a preamble would have far more.
    const float colour = Whitener::colour(&symbols_[first], count);
    if (!(colour > (plain.share > 0.55 ? 1.5F : 0.06F)))
        return plain.share >= least_share ? plain : Trial{};

    // The colour may be the channel's. The preamble then leaves less unexplained than linear
    // prediction does, and is taken as it is: a whitener would change the channel that it shows.
    measure_levels(received() + first, inner_runs_, levels_.data());
    const float gain =
        whitener_.fit(received() + first, levels_.data(), inner_runs_, symbols_.data());
    const bool is_plain = 1 - (1 - plain.share) * std::max(gain, 1.0F) >= least_share;
    if (is_plain && gain < 2)
        return plain;
    // The window's delays are not orthogonal on a narrowband signal, whose share can thus pass 1.
    whitens_ = true;
    const Trial whitened = search_levels(first_sample, base);
    const float colour_left = std::max(Whitener::colour(&symbols_[first], count), 0.0F);
    if (!(whitened.share >= least_share * (1 + 2 * colour_left)))
        return {};
    if (!is_plain) {
        ringing_ = std::min(std::pow(1.3F * (whitener_.notched_share() + 0.06F), 2.0F), 0.05F);
        return whitened;
    }
    whitens_ = false;
    is_hit_ = plain.lock.preamble_hit;
    return plain;
}

/// Each frequency that the search cannot tell from `base` has its own stretch.
Acquisition::Trial Acquisition::detect_stretched(const cfloat* samples, int64_t first_sample,
                                                 cfloat dc, double base)
{
    const auto attempt = [&](double frequency) {
        stretching_frequency_ = frequency;
        read_symbols(samples, dc, 0);
        return detect(first_sample, base);
    };
    Trial best = attempt(base);
    const double spacing = 1.0 / segment_length_;
    const int most_cycles = static_cast<int>(max_frequency_ / spacing) + 1;
    for (int cycles = -most_cycles; cycles <= most_cycles; ++cycles) {
        if (cycles == 0 || std::abs(base + cycles * spacing) > max_frequency_ + spacing / 8)
            continue;
        if (const Trial trial = attempt(base + cycles * spacing); trial.share > best.share)
            best = trial;
    }
    return best.share > 0 ? attempt(best.lock.frequency) : best;
}

std::optional<Lock> Acquisition::acquire(const SampleHistory& history, int64_t sample,
                                         cfloat rotation)
{
    const int64_t first_sample = sample - int64_t{max_lag_} * sps_;
    const int64_t ramp = int64_t{AirFormat::pulse_half_span} * sps_;
    const cfloat dc(moments(history.at(sample + ramp), ptrdiff_t{preamble_length_} * sps_).mean);
    coherence_ = std::abs(rotation);
    const double base = std::arg(rotation) / (2 * pi) / segment_length_;
    if (!stretched_)
        read_symbols(history.at(first_sample), dc, 0);
    const Trial found = stretched_
                            ? detect_stretched(history.at(first_sample), first_sample, dc, base)
                            : detect(first_sample, base);
    if (found.share == 0)
        return std::nullopt;
    const Trial placed = choose_phase(history, first_sample, dc, found);
    Lock lock = placed.lock;
    lock.frequency -= found.offset;
    if (found.share < 0.7 * coherence_ || placed.share < 0.7 * found.share)
        place_over_all_dopplers(history, first_sample, dc, lock);
    // With so much of it left, both halves still give the window and the frequency.
    lock.preamble_hit = lock.preamble_hit && found.share < 0.7;
    return lock;
}

/// A path that turns by a cycle in half of the preamble, against the lock's frequency, is missing
/// from that frequency's profile. So each delay gets the most that it shows at any frequency near
/// by.
void Acquisition::place_over_all_dopplers(const SampleHistory& history, int64_t first_sample,
                                          cfloat dc, Lock& lock)
{
    const int64_t shifted = first_sample + (lock.window_sample - first_sample) % sps_;
    const double shift = whitens_ ? 0 : lock.frequency;
    read_symbols(history.at(shifted), dc, shift);
    level_symbols(true);
    if (!(symbol_power_ > 1e-35))
        return;
    const float least =
        std::max(above_side_lobes * coherence_ * static_cast<float>(preamble_length_), above_noise);
    strongest_.assign(profile_.size(), 0);
    for (const int cycles : {-3, -2, 2, 3, 0}) {
        const double frequency = lock.frequency - shift + 1.0 * cycles / preamble_length_;
        fold(frequency);
        try_frequency(shifted, frequency);
        for (size_t lag = 0; lag < profile_.size(); ++lag)
            if (cycles == 0 || profile_[lag] > least)
                strongest_[lag] = std::max(strongest_[lag], profile_[lag]);
    }
    place_window(strongest_, shifted, lock);
}

/// The sampling phase with the most energy has the least aliasing and the shortest tails.
Acquisition::Trial Acquisition::choose_phase(const SampleHistory& history, int64_t first_sample,
                                             cfloat dc, Trial best)
{
    // The whitener's notches lie where the interference is before any shift.
    const double shift = whitens_ ? 0 : best.lock.frequency;
    const double rest = best.lock.frequency - shift;
    double most_energy = 0;
    int best_phase = 0;
    const auto try_phase = [&](int phase) {
        const int64_t shifted = first_sample + phase;
        read_symbols(history.at(shifted), dc, shift);
        level_symbols(true);
        if (!(symbol_power_ > 1e-35))
            return;
        fold(rest);
        Trial trial = try_frequency(shifted, rest);
        trial.lock.frequency += shift;
        if (trial.share * symbol_power_ > most_energy) {
            most_energy = trial.share * symbol_power_;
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
    return best;
}

} // namespace gr::otfs::kernel
