// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/antenna_acquisition.h"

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

AntennaAcquisition::AntennaAcquisition(const AirFormat& format, const ReceiverSettings& settings)
    : sps_(format.samples_per_symbol()), taps_(format.frame().pilot().taps),
      layers_(format.layers()), segment_length_(format.segment_length()),
      preamble_length_(format.preamble_length()), max_lag_(taps_ + segment_length_ / 4),
      max_frequency_(settings.max_cfo_hz / format.symbol_rate_hz()),
      resolves_dopplers_(2 * format.frame().pilot_interval() > preamble_length_), filter_(format),
      stretched_(StretchedFilter::make(format, settings)), preamble_(Preamble::of(format)),
      window_(format.frame()),
      first_inner_run_(units_for(max_lag_ + segment_length_ / 4, Level::symbols)),
      inner_runs_((preamble_length_ + max_lag_ - segment_length_ / 4) / Level::symbols -
                  first_inner_run_),
      levels_(units_for(preamble_length_ + 2 * max_lag_, Level::symbols)),
      received_(Whitener::order + levels_.size() * Level::symbols),
      symbols_(levels_.size() * Level::symbols), profile_(2 * max_lag_ + 1), kept_{profile_}
{
    for (int layer = 0; layer < layers_; ++layer)
        sequences_.push_back({preamble_.sequence(0, segment_length_, layer),
                              preamble_.sequence(1, segment_length_, layer)});
}

// The spare symbols fill the last SIMD vector, which costs less than a partial one.
int AntennaAcquisition::folded_length() const
{
    constexpr int vector = 16;
    return rounded_up(segment_length_ + 2 * max_lag_, vector);
}

int64_t AntennaAcquisition::lookback() const
{
    return int64_t{max_lag_ + Whitener::order} * sps_;
}

int64_t AntennaAcquisition::overhang() const
{
    const double samples = static_cast<double>(received_.size()) * sps_;
    return stretched_ ? std::llround(StretchedFilter::most_stretch * 1.1 * samples) + 2 : 0;
}

// White noise that passed the search explains about twice its share of the dimensions.
double AntennaAcquisition::least_share(int antennas) const
{
    return antennas * chance_share() +
           (6 * std::sqrt(antennas * layers_ * taps_) + 10) / preamble_length_;
}

const std::vector<double>& AntennaAcquisition::aliases_of(double base)
{
    const double spacing = 1.0 / segment_length_;
    const double reach = max_frequency_ + spacing / 8;
    const int most_cycles = static_cast<int>(reach / spacing) + 1;
    aliases_.assign(1, base);
    for (int cycles = -most_cycles; cycles <= most_cycles; ++cycles)
        if (cycles != 0 && std::abs(base + cycles * spacing) <= reach)
            aliases_.push_back(base + cycles * spacing);
    return aliases_;
}

void AntennaAcquisition::read_symbols(int64_t first_sample, double frequency)
{
    const cfloat* const first = history_->at(first_sample - int64_t{Whitener::order} * sps_);
    const auto count = static_cast<int>(received_.size());
    if (stretched_)
        stretched_->filter(first, 0, stretching_frequency_, dc_, frequency, received_.data(),
                           count);
    else
        filter_.filter(first, dc_, frequency, received_.data(), count);
}

/// Fills symbols_, in which no burst or pulse outweighs the rest of the preamble.
void AntennaAcquisition::level_symbols(bool for_placement)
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
void AntennaAcquisition::fold(double frequency)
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
double AntennaAcquisition::add_moving_paths(cfloat back)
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
    for (size_t lag = 0; lag < powers_.size(); ++lag) {
        const cfloat early = responses_[0][lag];
        // A bound that saves most delays their roots.
        if (2.01F * (std::norm(early) + std::norm(responses_[1][lag])) < least)
            continue;
        const cfloat late = responses_[1][lag] * back;
        const float amplitude = std::sqrt(std::norm(early)) + std::sqrt(std::norm(late));
        if (amplitude * amplitude < least)
            continue;
        powers_[lag] = amplitude * amplitude;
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
double AntennaAcquisition::place_window(const std::vector<float>& profile, int64_t first_sample,
                                        AntennaLock& lock)
{
    const double explained =
        std::accumulate(profile.begin(), profile.end(), 0.0) / preamble_length_;
    const double ringing = whitens_ ? ringing_ * explained * preamble_length_ : 0;
    latest_.powers = profile;
    latest_.floor = static_cast<float>((1 + layers_) * std::max(1 - explained, 0.03) + ringing);
    latest_.side_lobes = side_lobes_;
    latest_.first_sample = first_sample;
    const DelayWindow::Placement placed = window_.place(profile, latest_.floor, side_lobes_);
    lock.window_sample = first_sample + int64_t{placed.first_tap} * sps_;
    lock.burst_sample = first_sample + int64_t{placed.first_strong_path} * sps_;
    return placed.power / preamble_length_;
}

AntennaAcquisition::Trial AntennaAcquisition::try_frequency(int64_t first_sample, double frequency)
{
    const int lags = static_cast<int>(profile_.size());
    const int size = layers_ * lags;
    std::fill(phasors_.begin(), phasors_.end(), 1);
    rotate_samples(phasors_.data(), 0, -frequency, static_cast<ptrdiff_t>(phasors_.size()));
    for (int half = 0; half < 2; ++half) {
        multiply_samples(folded_[half].data(), phasors_.data(), 1, rotated_.data(),
                         static_cast<ptrdiff_t>(rotated_.size()));
        responses_[half].assign(size, cfloat());
        for (int layer = 0; layer < layers_; ++layer)
            add_filtered(rotated_.data(), sequences_[layer][half].data(), segment_length_,
                         &responses_[half][ptrdiff_t{layer} * lags], lags);
    }

    // The rotation from the first half to the second is a finer measure of the frequency. Strong
    // delays count for more, since the side lobes of the two halves are opposite.
    cfloat between;
    for (int lag = 0; lag < size; ++lag)
        between += std::conj(responses_[0][lag]) * responses_[1][lag] *
                   std::norm(responses_[0][lag] + responses_[1][lag]);
    const float angle = std::arg(between);
    const cfloat back = std::polar(1.0F, -angle);
    powers_.resize(size);
    for (int lag = 0; lag < size; ++lag)
        powers_[lag] = std::norm(responses_[0][lag] + responses_[1][lag] * back);
    const double middle = add_moving_paths(back);
    std::copy_n(powers_.begin(), lags, profile_.begin());
    for (int lag = lags; lag < size; ++lag)
        profile_[lag % lags] += powers_[lag];

    Trial trial;
    trial.share = place_window(profile_, first_sample, trial.lock);
    // Two layers' sequences span most of a segment, so they fit a wrong frequency nearly as well as
    // the right one. But only the right one gathers the energy at a few delays.
    trial.merit = layers_ == 1
                      ? trial.share
                      : std::inner_product(profile_.begin(), profile_.end(), profile_.begin(), 0.0);
    trial.lock.preamble_hit = is_hit_;
    trial.lock.is_whitened = whitens_;
    trial.lock.frequency = frequency + (angle + middle) / (pi * preamble_length_);
    return trial;
}

/// A run in the margins may be silent, but is no louder than the preamble unless it was hit. Fading
/// changes the level too, but only slowly.
bool AntennaAcquisition::shows_a_burst() const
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

void AntennaAcquisition::search_cycles(double base, double offset, Trial& best)
{
    fold(base + offset);
    for (const double alias : aliases_of(base)) {
        const Trial trial = try_frequency(first_sample_, alias + offset);
        if (trial.merit > best.merit) {
            best = trial;
            best.offset = offset;
        }
    }
}

/// At a high Doppler the channel can change its sign within each half. Neighbouring segments then
/// still agree, but the energy lies to both sides of their frequency.
AntennaAcquisition::Trial AntennaAcquisition::search_frequencies(double base)
{
    level_symbols(false);
    Trial best;
    if (!(symbol_power_ > 1e-35))
        return best;
    search_cycles(base, 0, best);
    // Chance gives a coherence of 0.25 at most.
    if (coherence_ > 0.3F && best.share < 0.55 * coherence_)
        for (const double cycles : {-1.0, 1.0})
            search_cycles(base, cycles / preamble_length_, best);
    return best;
}

/// The level also jumps beside a fade's null. There the loud part holds the preamble, and levelling
/// only adds noise.
AntennaAcquisition::Trial AntennaAcquisition::search_levels(double base)
{
    const auto runs = static_cast<int>(levels_.size());
    if (whitens_)
        whitener_.apply(received(), symbols_.data(), runs * Level::symbols);
    measure_levels(whitens_ ? symbols_.data() : received(), runs, levels_.data());
    const bool may_be_hit = shows_a_burst();
    is_hit_ = false;
    const Trial as_received = search_frequencies(base);
    if (!may_be_hit)
        return as_received;
    is_hit_ = true;
    const Trial levelled = search_frequencies(base);
    if (as_received.share < std::max(0.9 * levelled.share, 0.3))
        return levelled;
    is_hit_ = false;
    level_symbols(false);
    return as_received;
}

/// Returns a trial with no share unless there is a preamble.
AntennaAcquisition::Trial AntennaAcquisition::detect(double base)
{
    const double least = least_share(1);
    trust_ = 1;
    whitens_ = false;
    const Trial plain = search_levels(base);
    const int first = first_inner_run_ * Level::symbols;
    const int count = inner_runs_ * Level::symbols;
    // Noise of so little colour loses too few dimensions to matter. And a narrowband signal that
    // could mimic half of a preamble would have far more.
    const float colour = Whitener::colour(&symbols_[first], count);
    if (!(colour > (plain.share > 0.55 ? 1.5F : 0.06F)))
        return plain.share >= least ? plain : Trial{};

    // The colour may be the channel's. The preamble then leaves less unexplained than linear
    // prediction does, and is taken as it is: a whitener would change the channel that it shows.
    measure_levels(received() + first, inner_runs_, levels_.data());
    const float gain =
        whitener_.fit(received() + first, levels_.data(), inner_runs_, symbols_.data());
    const bool is_plain = 1 - (1 - plain.share) * std::max(gain, 1.0F) >= least;
    if (is_plain && gain < 2)
        return plain;
    // The window's delays are not orthogonal on a narrowband signal, whose share can thus pass 1.
    whitens_ = true;
    const Trial whitened = search_levels(base);
    const float colour_left = std::max(Whitener::colour(&symbols_[first], count), 0.0F);
    const bool is_found = whitened.share >= least * (1 + 2 * colour_left);
    if (!is_found || !is_plain) {
        trust_ = 1 / (1 + 2 * colour_left);
        ringing_ = std::min(std::pow(1.3F * (whitener_.notched_share() + 0.06F), 2.0F), 0.05F);
        return is_found ? whitened : Trial{};
    }
    whitens_ = false;
    is_hit_ = plain.lock.preamble_hit;
    return plain;
}

/// Each frequency that the search cannot tell from `base` has its own stretch.
AntennaAcquisition::Trial AntennaAcquisition::detect_stretched(double base)
{
    const auto attempt = [&](double frequency) {
        stretching_frequency_ = frequency;
        read_symbols(first_sample_, 0);
        return detect(base);
    };
    Trial best;
    // detect() makes the same list again, so no reference into it is kept.
    for (size_t index = 0; index < aliases_of(base).size(); ++index)
        if (const Trial trial = attempt(aliases_[index]); trial.share > best.share)
            best = trial;
    return best.share > 0 ? attempt(best.lock.frequency) : best;
}

AntennaAcquisition::Trial AntennaAcquisition::look(const SampleHistory& history, int64_t sample,
                                                   cfloat rotation)
{
    history_ = &history;
    first_sample_ = sample - int64_t{max_lag_} * sps_;
    const int64_t ramp = int64_t{AirFormat::pulse_half_span} * sps_;
    dc_ = cfloat(moments(history.at(sample + ramp), ptrdiff_t{preamble_length_} * sps_).mean);
    coherence_ = std::abs(rotation);
    const double base = std::arg(rotation) / (2 * pi) / segment_length_;
    if (stretched_)
        return detect_stretched(base);
    read_symbols(first_sample_, 0);
    return detect(base);
}

AntennaAcquisition::Trial AntennaAcquisition::follow(double frequency)
{
    if (stretched_) {
        stretching_frequency_ = frequency;
        read_symbols(first_sample_, 0);
    }
    level_symbols(false);
    Trial trial{{first_sample_, first_sample_, frequency}};
    latest_.powers.assign(profile_.size(), 0);
    latest_.floor = 1;
    latest_.first_sample = first_sample_;
    if (symbol_power_ > 1e-35) {
        fold(frequency);
        trial = try_frequency(first_sample_, frequency);
    }
    std::swap(kept_, latest_);
    return trial;
}

AntennaLock AntennaAcquisition::place(const Trial& found)
{
    const Trial placed = choose_phase(found);
    AntennaLock lock = placed.lock;
    lock.frequency -= found.offset;
    if (found.share < 0.7 * coherence_ || placed.share < 0.7 * found.share)
        place_over_all_dopplers(lock);
    // With so much of it left, both halves still give the window and the frequency.
    lock.preamble_hit = lock.preamble_hit && found.share < 0.7;
    return lock;
}

/// A path that turns by a cycle in half of the preamble, against the lock's frequency, is missing
/// from that frequency's profile. So each delay gets the most that it shows at any frequency near
/// by.
void AntennaAcquisition::place_over_all_dopplers(AntennaLock& lock)
{
    const int64_t shifted = first_sample_ + (lock.window_sample - first_sample_) % sps_;
    const double shift = whitens_ ? 0 : lock.frequency;
    read_symbols(shifted, shift);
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
    std::swap(kept_, latest_);
}

/// The sampling phase with the most energy has the least aliasing and the shortest tails.
AntennaAcquisition::Trial AntennaAcquisition::choose_phase(Trial best)
{
    // The whitener's notches lie where the interference is before any shift.
    const double shift = whitens_ ? 0 : best.lock.frequency;
    const double rest = best.lock.frequency - shift;
    double most_energy = 0;
    int best_phase = 0;
    const auto try_phase = [&](int phase) {
        const int64_t shifted = first_sample_ + phase;
        read_symbols(shifted, shift);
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
            std::swap(kept_, latest_);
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
