// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_search.h"

#include "kernel/core/simd/vector_ops.h"

#include <numeric>

namespace gr::otfs::kernel {

PilotSearch::PilotSearch(const AirFormat& format)
    : train_(format.frame()), preamble_length_(format.preamble_length()),
      pilot_offset_(format.frame_offset() + train_.offset), jumps_(format),
      hidden_slots_(std::max(train_.slots / 3, 1)), fold_(train_.period)
{
}

int64_t PilotSearch::earliest() const
{
    const int64_t period = train_.period;
    const int64_t reach = pilot_offset_ + (hidden_slots_ + 1) * period;
    if (sighting_)
        return sighting_->first - reach;
    return (next_ < watch_end_ ? std::max(start_, next_ - train_.slots * period)
                               : jumps_.watched() - preamble_length_) -
           reach;
}

void PilotSearch::restart(int64_t position)
{
    start_ = next_ = position;
    sighting_.reset();
    std::fill(fold_.begin(), fold_.end(), cfloat());
}

void PilotSearch::watch_for_jumps(const SearchStream& stream, const Claims& claims, int64_t settled)
{
    while (const std::optional<int64_t> jump = jumps_.next(stream, claims, settled)) {
        if (next_ >= watch_end_ && !sighting_)
            restart(std::max(next_, *jump - preamble_length_));
        watch_end_ = *jump + pilot_offset_ + int64_t{train_.slots + hidden_slots_} * train_.period;
    }
}

void PilotSearch::fold_slot(const SearchStream& stream, const Claims& claims)
{
    const int64_t period = train_.period;
    const int64_t pairs = train_.slots - 1;
    const int64_t index = (next_ - start_) / period;
    products_.resize(pairs * period);
    cfloat* const products = &products_[index % pairs * period];
    if (index >= pairs)
        add_scaled(products, -1, fold_.data(), period);
    multiply_by_conjugates(stream.at(next_ + period), stream.at(next_), products, period);
    for (const Claims::Span& span : claims.spans())
        std::fill(products + std::clamp<int64_t>(span.first - next_, 0, period),
                  products + std::clamp<int64_t>(span.end - next_, 0, period), cfloat());
    add_scaled(products, 1, fold_.data(), period);
    next_ += period;
}

/// For the pairs of the `count` slots whose pilots would begin at `first` and after it.
void PilotSearch::weigh_pairs(const SearchStream& stream, const Claims& claims, int64_t first,
                              int count, cfloat rotation)
{
    const int64_t period = train_.period;
    const auto rows = static_cast<float>(train_.rows);
    const cfloat back = std::conj(rotation) / (std::abs(rotation) * rows);
    evidence_.assign(count - 1, 0);
    // The level and the size of a pilot's product are those of the pairs that clearly have one.
    double size = 0;
    double log_power = 0;
    double weight = 1e-30;
    for (int pair = 0; pair + 1 < count; ++pair) {
        const int64_t at = first + pair * period;
        if (claims.cover(at))
            continue;
        evidence_[pair] =
            (correlation(stream.at(at + period), stream.at(at), train_.rows) * back).real();
        const double clarity = std::pow(std::max(evidence_[pair], 0.0F), 4);
        size += clarity * evidence_[pair];
        log_power += clarity * std::log(stream.peak_power(at, train_.rows) + 1e-35);
        weight += clarity;
    }
    const auto expected = static_cast<float>(0.8 * size / weight);
    usual_power_ = static_cast<float>(std::exp(log_power / weight));
    for (int pair = 0; pair + 1 < count; ++pair) {
        const int64_t at = first + pair * period;
        const bool is_hidden = train_.is_hit(stream, at, usual_power_) ||
                               train_.is_hit(stream, at + period, usual_power_);
        const float ratio = 2 * rows * expected * (evidence_[pair] - expected / 2);
        evidence_[pair] = is_hidden && !claims.cover(at) ? std::max(ratio, 0.0F) : ratio;
    }
}

/// The rest of a narrowband signal can look like a pilot too, but only for a slot or two.
int PilotSearch::clear_pairs() const
{
    return static_cast<int>(
        std::count_if(evidence_.begin(), evidence_.end(), [](float ratio) { return ratio > 2; }));
}

std::optional<PilotSearch::Sighting> PilotSearch::first_seen(const SearchStream& stream,
                                                             const Claims& claims,
                                                             const PilotTrain::Peak& peak)
{
    const int64_t period = train_.period;
    const int count =
        static_cast<int>(std::min<int64_t>((next_ - start_) / period + 1, train_.slots));
    const int64_t first = next_ - (count - 1) * period + peak.row;
    weigh_pairs(stream, claims, first, count, peak.sum);
    if (clear_pairs() < std::min(3, train_.slots - 1))
        return std::nullopt;
    // A pair before it that adds little is chance.
    int earliest = count - 2;
    float sum = 0;
    float highest = 0;
    for (int pair = count - 2; pair >= 0; --pair) {
        sum += evidence_[pair];
        if (sum > highest + 2) {
            highest = sum;
            earliest = pair;
        }
    }
    return Sighting{first + earliest * period, peak.sum};
}

/// Slots that were hit show nothing, so the frame may begin before the first pilot that was seen.
/// Where the pilots leave that open, it is the start whose preamble was hit the most.
std::optional<int64_t> PilotSearch::most_likely_start(const SearchStream& stream,
                                                      const Claims& claims)
{
    const int64_t period = train_.period;
    const int earlier = static_cast<int>(
        std::min<int64_t>(hidden_slots_, (sighting_->first - stream.begin()) / period));
    const int64_t first = sighting_->first - earlier * period;
    weigh_pairs(stream, claims, first, earlier + 1 + train_.slots, sighting_->rotation);
    int64_t best = sighting_->first;
    float highest = std::numeric_limits<float>::lowest();
    for (int slot = 0; slot <= earlier + 1; ++slot) {
        const auto pairs = evidence_.begin() + slot;
        float score = std::accumulate(pairs, pairs + train_.slots - 1, 0.0F);
        const int64_t burst = first + slot * period - pilot_offset_;
        const float share = 8.0F * Level::symbols / static_cast<float>(preamble_length_);
        for (int i = Level::symbols / 2; i < preamble_length_; i += Level::symbols) {
            if (claims.cover(burst + i))
                score -= 4 * share;
            else if (burst + i >= stream.begin() &&
                     stream.run_at(burst + i).power > Level::jump * usual_power_)
                score += share;
        }
        if (score >= highest) {
            highest = score;
            best = first + slot * period;
        }
    }
    return highest > 0 && clear_pairs() >= train_.slots / 3 ? std::optional(best) : std::nullopt;
}

std::optional<int64_t> PilotSearch::scan(const SearchStream& stream, const Claims& claims,
                                         int64_t settled)
{
    watch_for_jumps(stream, claims, settled);
    const int64_t period = train_.period;
    while (!sighting_ && next_ < watch_end_ && next_ + 2 * period + train_.rows <= settled) {
        const bool is_claimed = claims.cover(next_) && claims.cover(next_ + period);
        if (is_claimed && claims.cover(next_ - int64_t{hidden_slots_} * period)) {
            restart(next_ + period);
            continue;
        }
        fold_slot(stream, claims);
        // One pair of slots is too little to tell a pilot from a signal that was merely sent twice.
        const auto pairs =
            static_cast<int>(std::min<int64_t>((next_ - start_) / period, train_.slots - 1));
        if (is_claimed || pairs < 2)
            continue;
        if (const std::optional<PilotTrain::Peak> peak = train_.peak_of(fold_, pairs))
            sighting_ = first_seen(stream, claims, *peak);
    }
    if (!sighting_ || sighting_->first + (train_.slots + 1) * period > settled)
        return std::nullopt;
    const std::optional<int64_t> found = most_likely_start(stream, claims);
    restart(found ? std::max(*found + (train_.slots - 1) * period + train_.rows, next_) : next_);
    // A stream that begins within a frame has the rest of its pilots too.
    return found && *found >= pilot_offset_ ? found : scan(stream, claims, settled);
}

} // namespace gr::otfs::kernel
