// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/notch_finder.h"

#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include "kernel/core/simd/vector_ops.h"
#include "kernel/sync/spectrum_ops.h"

#include <limits>
#include <numeric>

namespace gr::otfs::kernel {
namespace {

constexpr float none = std::numeric_limits<float>::infinity();
/// The columns in which a hop is looked for. Their mean scatters more than the whole frame's.
constexpr int group = 4;
constexpr float group_strictness = 1.8F;

/// Enough for the channel's peaks to span many bins, and too few to resolve the pilot's lines.
int bins_for(const Frame& frame)
{
    const int most = std::min(
        {std::max(256, 24 * frame.pilot().taps), 2 * frame.slot_period(), frame.length() / 4});
    int bins = 32;
    while (2 * bins <= most)
        bins *= 2;
    return bins;
}

float quantile_of(std::vector<float>& values, double share)
{
    const auto place =
        values.begin() + static_cast<ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace

NotchFinder::NotchFinder(const Frame& frame)
    : filter_(frame.length(), bins_for(frame)), bins_(filter_.bins()), noise_(frame),
      powers_(static_cast<size_t>(filter_.columns()) * bins_), weights_(filter_.columns()),
      mean_(bins_), spectrum_(size_t{3} * bins_), steady_floors_(bins_), floors_(bins_),
      signal_bounds_(bins_)
{
    for (int distance = 4; distance <= bins_ / 4; distance += (distance + 1) * 2 / 3) {
        const double coherence_bandwidths = 1.0 * distance * frame.pilot().taps / bins_;
        contrasts_.emplace_back(distance, static_cast<float>(2 + 6 * coherence_bandwidths));
    }
    if (frame.pilot().kind == PilotKind::comb && frame.pilot().boost_db != 0)
        find_pilot_discounts(frame);
}

/// The stronger of a comb and the data stands out of the spectrum as narrowband signals would.
void NotchFinder::find_pilot_discounts(const Frame& frame)
{
    std::vector<cfloat> samples(frame.length() + 2 * filter_.margin());
    cfloat* const comb = &samples[filter_.margin()];
    Modulator(frame).modulate(frame.pilot_grid().data(), comb);
    // The window's mean square is 3/8, and the frame's first and last columns are half empty.
    const auto excess = static_cast<float>((1 - std::pow(10, -frame.pilot().boost_db / 10)) * 8 /
                                           3 / (filter_.columns() - 1));
    std::vector<float> spectrum(bins_, 1);
    for (int column = 0; column < filter_.columns(); ++column) {
        measure(filter_.glance(comb, column), column);
        add_spectrum(powers(column), excess, spectrum.data(), bins_);
    }
    // The dips of a weak comb are differences, and too rough to be filled in whole.
    for (const float power : spectrum)
        pilot_discounts_.push_back(1 / std::max(power, 0.6F));
}

void NotchFinder::measure(const cfloat* spectrum, int column)
{
    find_powers(spectrum, powers(column), bins_);
    std::transform(pilot_discounts_.begin(), pilot_discounts_.end(), powers(column), powers(column),
                   std::multiplies<>());
}

/// A column under a wideband burst says little of the spectrum.
void NotchFinder::weigh_columns()
{
    for (int column = 0; column < filter_.columns(); ++column)
        weights_[column] = level_of_parts(powers(column), bins_);
    sorted_ = weights_;
    const float usual = 2 * quantile_of(sorted_, 0.35);
    for (float& weight : weights_)
        weight = weight > usual ? std::max(usual / weight * (usual / weight), 1e-12F) : 1;
}

void NotchFinder::average(int first_column, int end_column)
{
    const float total =
        std::accumulate(&weights_[first_column], weights_.data() + end_column, 0.0F);
    std::fill(mean_.begin(), mean_.end(), 0.0F);
    for (int column = first_column; column < end_column; ++column)
        add_spectrum(powers(column), weights_[column] / total, mean_.data(), bins_);
    float* const spectrum = &spectrum_[bins_];
    smooth_spectrum(mean_.data(), spectrum, bins_);
    std::copy_n(spectrum, bins_, spectrum - bins_);
    std::copy_n(spectrum, bins_, spectrum + bins_);
}

float NotchFinder::median_outside(const std::vector<float>& floors)
{
    sorted_.clear();
    for (int k = 0; k < bins_; k += std::max(bins_ / 64, 1))
        if (floors[k] == none)
            sorted_.push_back(spectrum_[k]);
    return sorted_.empty() ? level_ : quantile_of(sorted_, 0.5);
}

/// Tests spectrum_. `strictness` multiplies the contrasts, and a peak of `height` times the median
/// needs none.
void NotchFinder::test_contrasts(float strictness, float height, std::vector<float>& floors)
{
    const int bins = bins_;
    const float* const spectrum = &spectrum_[bins];
    const float level = std::max(level_, 1e-30F);
    float* const floor = floors.data();
    // The neighbours of a strong signal may lie on its skirts, or on another signal.
    const float highest = std::clamp(height / 6, 1.0F, 3.0F) * level;
    const float least = height * level;
    for (int k = 0; k < bins; ++k)
        floor[k] = spectrum[k] > least ? highest : none;
    const auto test = [&](auto first, auto end) {
        for (auto entry = first; entry != end; ++entry)
            lower_floors(spectrum, entry->first, std::max(strictness * entry->second, 2.0F), level,
                         floor, bins);
    };
    // A signal as narrow as the first two distances may hide on one of the pilot's lines.
    const auto wide = contrasts_.begin() + 2;
    test(wide, contrasts_.end());
    const float* const bounds = signal_bounds_.data();
    for (int k = 0; k < bins; ++k) {
        const float found = floor[k];
        floor[k] = spectrum[k] > bounds[k] ? found : none;
    }
    test(contrasts_.begin(), wide);
}

/// Adds the peaks of the spectrum just tested that are mostly noise.
void NotchFinder::test_noise(const std::vector<float>& noise, std::vector<float>& floors)
{
    if (!(*std::max_element(noise.begin(), noise.end()) > level_))
        return;
    sorted_ = noise;
    const float least = std::max(4 * quantile_of(sorted_, 0.25), level_);
    const auto count = static_cast<int>(noise.size());
    for (int part = 0; part < count; ++part) {
        if (!(noise[part] > least))
            continue;
        // A strong signal leaks into the parts round it.
        float leakage = 0;
        for (int distance = 1; distance <= count / 2; ++distance)
            for (const int other : {part - distance, part + distance})
                leakage = std::max(leakage, noise[other & (count - 1)] * noise_.leakage(distance));
        if (!(noise[part] > leakage))
            continue;
        const int middle = part * bins_ / count;
        const int reach = std::max(bins_ / count, 1);
        const float* const spectrum = &spectrum_[bins_ + middle];
        const float mean = std::accumulate(spectrum - reach, spectrum + reach + 1, 0.0F) /
                           static_cast<float>(2 * reach + 1);
        const auto peak = std::max_element(spectrum - reach / 2, spectrum + reach / 2 + 1);
        if (noise[part] > 0.5F * mean && *peak > 2.5F * level_) {
            float& floor = floors[(middle + (peak - spectrum)) & (bins_ - 1)];
            floor = std::min(floor, level_);
        }
    }
}

/// A notch reaches down its skirts, and one bin further. Returns whether there is one.
bool NotchFinder::widen(std::vector<float>& floors) const
{
    const int bins = bins_;
    const float* const spectrum = spectrum_.data();
    float* const floor = floors.data();
    int found = 0;
    for (int k = 0; k < bins; ++k)
        found += floor[k] < none ? 1 : 0;
    if (found == 0)
        return false;
    for (const int direction : {1, -1}) {
        bool is_growing = false;
        for (int step = 0; step < bins || (is_growing && step < 2 * bins); ++step) {
            const int k = (direction * step) & (bins - 1);
            float& next = floor[(k + direction) & (bins - 1)];
            is_growing = spectrum[k] > 2 * floor[k] && floor[k] < next;
            if (is_growing)
                next = floor[k];
        }
    }
    return true;
}

bool NotchFinder::suspects(const cfloat* samples)
{
    const int taken = std::max(group, filter_.columns() / 9);
    for (int i = 0; i < taken; ++i) {
        const int column = 1 + (2 * i + 1) * (filter_.columns() - 3) / (2 * taken);
        measure(filter_.glance(samples, column), i);
        weights_[i] = 1;
    }
    average(0, taken);
    level_ = level_of_parts(spectrum_.data(), bins_);
    std::fill(signal_bounds_.begin(), signal_bounds_.end(), 0.0F);
    test_contrasts(1.1F, 25, floors_);
    test_noise(noise_.measure(samples), floors_);
    return widen(floors_);
}

/// Wiener's gain: the floor over the power. A bin that chance puts a little above its floor is
/// left alone.
void NotchFinder::set_cuts(int column)
{
    constexpr float knee = 1.4F;
    std::fill(mean_.begin(), mean_.end(), 0.0F);
    for (const int other : {column - 1, column, column + 1})
        add_spectrum(powers(std::clamp(other, 0, filter_.columns() - 1)),
                     other == column ? 0.5F : 0.25F, mean_.data(), bins_);
    smooth_spectrum(mean_.data(), spectrum_.data(), bins_);
    const int notched =
        find_cuts(spectrum_.data(), floors_.data(), knee, filter_.cuts(column), bins_);
    filter_.use(column, notched > 0);
    share_ += 1.0 * notched / bins_ / filter_.columns();
}

/// Where the whole frame's spectrum is hardly any noise, it is the signal's, and fading may lift it
/// for a while.
void NotchFinder::bound_the_signal(const std::vector<float>& noise)
{
    const auto count = static_cast<int>(noise.size());
    for (int k = 0; k < bins_; ++k) {
        const int part = k * count / bins_;
        const float most = std::max(noise[part], noise[(part + 1) & (count - 1)]);
        signal_bounds_[k] = most < 0.1F * spectrum_[k] ? 4 * spectrum_[k] : 0;
    }
}

/// A wide signal lifts the median, so the test is repeated with that of the bins outside it.
bool NotchFinder::find_steady(const std::vector<float>& noise, float strictness, float height)
{
    std::fill(steady_floors_.begin(), steady_floors_.end(), none);
    level_ = median_outside(steady_floors_);
    for (int round = 1;; ++round) {
        test_contrasts(strictness, height, steady_floors_);
        test_noise(noise, steady_floors_);
        if (!widen(steady_floors_))
            return false;
        const float outside = median_outside(steady_floors_);
        if (round == 2 || outside > 0.8F * level_)
            return true;
        level_ = outside;
    }
}

bool NotchFinder::find(const cfloat* samples, Evidence evidence)
{
    const bool is_certain = evidence == Evidence::certain;
    const float strictness = is_certain ? 1 : 0.5F;
    const float height = is_certain ? 25 : 2.5F;
    const int columns = filter_.columns();
    for (int column = 0; column < columns; ++column)
        measure(filter_.transform(samples, column), column);
    weigh_columns();
    average(0, columns);
    const std::vector<float>& noise = noise_.measure(samples);
    if (is_certain)
        bound_the_signal(noise);
    else
        std::fill(signal_bounds_.begin(), signal_bounds_.end(), 0.0F);
    const bool is_steady = find_steady(noise, strictness, height);

    share_ = 0;
    const int groups = columns / group;
    for (int index = 0; index < groups; ++index) {
        const int first = index * columns / groups;
        const int end = (index + 1) * columns / groups;
        // A hop that ends in the next column must be seen here too.
        average(std::max(first - 1, 0), std::min(end + 1, columns));
        level_ = level_of_parts(spectrum_.data(), bins_);
        test_contrasts(group_strictness * strictness, std::max(group_strictness * height, 6.0F),
                       floors_);
        const bool hops = widen(floors_);
        for (int k = 0; k < bins_; ++k)
            floors_[k] = std::min(floors_[k], steady_floors_[k]);
        for (int column = first; column < end; ++column) {
            if (is_steady || hops)
                set_cuts(column);
            else
                filter_.use(column, false);
        }
    }
    return share_ > 0;
}

} // namespace gr::otfs::kernel
