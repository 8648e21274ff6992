// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/burst_finder.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/vector_ops.h"

#include <numeric>

namespace gr::otfs::kernel {
namespace {

/// The chunks over which a level is steady enough to compare. A pulse counts as their mean.
constexpr int span = 4;

float mean_of_span(const float* powers, ptrdiff_t direction)
{
    return (powers[0] + powers[direction] + powers[2 * direction] + powers[3 * direction]) / span;
}

/// Frequent pilots are for a channel that fades so fast that its own peaks rise steeply.
float certain_step_for(const Frame& frame)
{
    return 3.5F *
           std::sqrt(std::clamp(256 / static_cast<float>(frame.pilot_interval()), 1.0F, 3.0F));
}

std::vector<int> filled_chunks_of(const Frame& frame)
{
    constexpr int chunk = BurstFinder::chunk;
    const Pilot& pilot = frame.pilot();
    const bool has_guard = pilot.kind != PilotKind::spread || pilot.boost_db < 0;
    std::vector<bool> is_sent(frame.length());
    const auto fills = [&](int row) { return !has_guard || !frame.pilot_rows().contains(row); };
    for (int n = 0; n < frame.N(); ++n)
        for (int l = n == 0 || frame.guards_each_slot() ? -frame.lead() : 0; l < frame.M(); ++l)
            is_sent[frame.lead() + frame.time_of(l, n)] = fills(modulo(l, frame.M()));
    std::vector<int> chunks;
    for (int i = 0, run = 0; i < frame.length(); ++i) {
        run = is_sent[i] ? run + 1 : 0;
        if ((i + 1) % chunk == 0 && run >= chunk + pilot.taps - 1)
            chunks.push_back(i / chunk);
    }
    return chunks;
}

} // namespace

BurstFinder::BurstFinder(const Frame& frame)
    : length_(frame.length()), data_cells_(frame.data_cells()),
      certain_step_(certain_step_for(frame)), pilot_discounts_(units_for(length_, chunk), 1),
      filled_chunks_(filled_chunks_of(frame)), sample_powers_(pilot_discounts_.size() * chunk),
      powers_(pilot_discounts_.size() + size_t{2} * span),
      means_(pilot_discounts_.size() + size_t{4} * span), chunks_(pilot_discounts_.size())
{
    const std::vector<cfloat> pilot = frame.pilot_sequence();
    const int rows = frame.pilot_rows().count;
    float most = chunk;
    int first = rows;
    int last = 0;
    for (int row = 0; row < rows; ++row) {
        const auto count = std::min(chunk, rows - row);
        most = std::max(most, static_cast<float>(count * moments(&pilot[row], count).mean_square));
        if (std::norm(pilot[row]) > 0) {
            first = std::min(first, row);
            last = row;
        }
    }
    if (frame.pilot().kind == PilotKind::impulse)
        last += (frame.layers() - 1) * frame.pilot().taps;
    for (int n = 0; n < frame.N(); ++n) {
        const int start = frame.lead() + frame.time_of(frame.pilot_rows().first, n);
        for (int i = start + first; i < std::min(start + last + frame.pilot().taps, length_); ++i)
            pilot_discounts_[i / chunk] = chunk / most;
    }
    // A comb's boost changes the level of its whole symbols.
    const int teeth = frame.pilot().comb_rows;
    const float loudness =
        1 + (std::norm(pilot[0]) - 1) * static_cast<float>(teeth) / static_cast<float>(frame.M());
    for (int j = 0; teeth > 0 && j < frame.pilot_count(); ++j) {
        const int start = frame.time_of(0, frame.slot_of_pilot(j));
        for (int i = start; i < start + frame.slot_period(); ++i)
            pilot_discounts_[i / chunk] = 1 / loudness;
    }
}

void BurstFinder::measure(const cfloat* samples)
{
    find_powers(samples, sample_powers_.data(), length_);
    float* const powers = &powers_[span];
    const auto count = static_cast<ptrdiff_t>(chunks_.size());
    for (ptrdiff_t c = 0; c < count; ++c) {
        const float* const p = &sample_powers_[c * chunk];
        const float sum = ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
        powers[c] = sum * pilot_discounts_[c] / chunk;
    }
}

/// The lower quartile of means over two spans, which scatter little.
float BurstFinder::frame_level(Evidence evidence)
{
    constexpr size_t taken = size_t{2} * span;
    const float* const powers = &powers_[span];
    // The data's power is at most this, and pulses still stand out against it.
    if (filled_chunks_.size() < 4 * taken)
        return std::accumulate(sample_powers_.begin(), sample_powers_.end(), 0.0F) /
               static_cast<float>(data_cells_);
    sorted_.clear();
    for (size_t first = 0; first + taken <= filled_chunks_.size(); first += taken) {
        float sum = 0;
        for (size_t i = first; i < first + taken; ++i)
            sum += powers[filled_chunks_[i]];
        sorted_.push_back(sum / taken);
    }
    const auto place = sorted_.begin() + static_cast<ptrdiff_t>(sorted_.size() / 4);
    std::nth_element(sorted_.begin(), place, sorted_.end());
    if (evidence == Evidence::plausible)
        return *place;
    // Between bursts the level is flat. Fading spreads it, and the mean then lies that much higher:
    // under Rayleigh's, the quartile is 2.7 times the decile, and the mean 3.5 times the quartile.
    // This takes a little more, since such a frame's peaks are high too.
    const auto decile = sorted_.begin() + static_cast<ptrdiff_t>(sorted_.size() / 10);
    std::nth_element(sorted_.begin(), decile, place);
    const float spread = *place / (*decile + 1e-30F);
    return *place * std::clamp(0.85F * spread * spread, 1.0F, 6.0F);
}

/// A milder test than follow()'s, in a loop that vectorises.
bool BurstFinder::may_have_bursts(Thresholds thresholds)
{
    constexpr ptrdiff_t reach = 2 * ptrdiff_t{span};
    const auto count = static_cast<ptrdiff_t>(chunks_.size());
    float* const means = &means_[reach];
    for (ptrdiff_t c = 0; c < count; ++c)
        means[c] = mean_of_span(&powers_[span + c], 1);
    const float lowest = thresholds.step * level_;
    const float highest = thresholds.height * level_;
    const float step = 0.85F * thresholds.step / 2;
    int peaks = 0;
    for (ptrdiff_t c = 0; c < count; ++c) {
        const float beside =
            std::min(means[c - span] + means[c - reach], means[c + span] + means[c + reach]);
        peaks += means[c] > std::max(lowest, std::min(step * beside, highest)) ? 1 : 0;
    }
    return peaks > 0;
}

/// Marks the bursts whose edge shows when the frame is read in this direction.
void BurstFinder::follow(int direction, Thresholds thresholds)
{
    const auto count = static_cast<int>(chunks_.size());
    const auto index = [&](int place) { return direction > 0 ? place : count - 1 - place; };
    const auto power = [&](int place) { return powers_[span + index(place)]; };
    const auto ahead = [&](int place) {
        return mean_of_span(&powers_[span + index(place)], direction);
    };
    const float margin = std::min(2.0F, 0.7F * thresholds.step);
    const float highest_floor = level_ * thresholds.height / thresholds.step;
    float recent = ahead(0);
    for (int place = 0; place < count;) {
        const float floor = std::clamp(recent, level_, highest_floor);
        if (!(ahead(place) > thresholds.step * floor)) {
            recent += (power(place++) - recent) * 0.17F;
            continue;
        }
        while (!(power(place) > margin * floor))
            ++place;
        // The signal may have risen meanwhile, so a strong burst ends at a higher level.
        const int first = place;
        float sum = 0;
        for (float end_level = 0;
             place < count && std::max(ahead(place), power(place)) > end_level;) {
            sum += power(place++);
            end_level = std::clamp(sum / static_cast<float>(4 * (place - first)), margin * floor,
                                   4 * floor);
        }
        for (int hit = first; hit < place; ++hit) {
            const float around = (power(hit - 1) + power(hit) + power(hit + 1)) / 3;
            const float excess = std::max(std::max(power(hit), around) - floor, floor / 2);
            chunks_[index(hit)] = {excess / pilot_discounts_[index(hit)], true};
        }
        for (const int beside : {first - 1, place})
            if (beside >= 0 && beside < count && !chunks_[index(beside)].is_hit)
                chunks_[index(beside)].power = 0.2F * floor;
        recent = floor;
    }
}

bool BurstFinder::find(const cfloat* samples, Evidence evidence)
{
    const bool is_certain = evidence == Evidence::certain;
    const Thresholds thresholds = is_certain ? Thresholds{certain_step_, 40} : Thresholds{2.3F, 10};
    measure(samples);
    level_ = frame_level(evidence);
    std::fill(chunks_.begin(), chunks_.end(), Chunk{});
    if (!(level_ > 1e-20F) || !may_have_bursts(thresholds))
        return false;
    follow(1, thresholds);
    follow(-1, thresholds);
    return std::any_of(chunks_.begin(), chunks_.end(), [](Chunk c) { return c.is_hit; });
}

} // namespace gr::otfs::kernel
