// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/search_stream.h"

#include <utility>

namespace gr::otfs::kernel {
namespace {

/// A quarter of each block is enough to show its colour. White noise passes this limit in one block
/// of 10,000, and a channel's own colour hardly ever passes the second.
constexpr int sampled_symbols = 2 * Level::symbols;
constexpr float white = 0.3F;
constexpr float strong_colour = 2;
/// A steady level means that nothing has begun, so only every few blocks need a look.
constexpr int idle_period = 4;

/// Of levelled symbols. Where the level jumps, each part may have another colour.
float colour_of(const cfloat* block, int runs, bool even)
{
    const int count = even ? sampled_symbols : (runs - 1) * Level::symbols;
    return Whitener::colour(block + Level::symbols, count);
}

} // namespace

cfloat* SearchStream::room(int count)
{
    std::copy(raw_.end() - Whitener::order, raw_.end(), raw_.begin());
    raw_.resize(Whitener::order + count);
    return &raw_[Whitener::order];
}

void SearchStream::append(int64_t frame_end, bool frame_is_jammed)
{
    const Place frame = frame_is_jammed ? Place::jammed_frame : Place::clean_frame;
    constexpr int block = block_runs * Level::symbols;
    const int count = static_cast<int>(raw_.size()) - Whitener::order;
    const int64_t position = end();
    cfloat* const out = symbols_.grow(count + spare_);
    symbols_.drop_last(spare_);
    for (int first = 0; first < count; first += block) {
        const int length = std::min(block, count - first);
        append_block(&raw_[Whitener::order + first], length / Level::symbols,
                     position + first + length <= frame_end ? frame : Place::between_frames,
                     out + first);
    }
}

/// Also gives the block as it is without one.
bool SearchStream::needs_whitener(const cfloat* raw, int runs, Place place, cfloat* out)
{
    const bool even = are_even(levels_.data(), runs);
    apply_levels(raw, levels_.data(), runs, even, out);
    const bool is_alert = end() < alert_end_;
    if (even && !is_alert && ++unexamined_blocks_ < idle_period)
        return false;
    unexamined_blocks_ = 0;
    const float colour = colour_of(out, runs, even);
    if (colour > strong_colour)
        alert();
    // A wide signal's colour is near the limit, and must not switch the whitener on and off.
    const float least = is_whitening_ ? white / 3 : white;
    return colour > (is_alert && place != Place::clean_frame ? least : strong_colour);
}

void SearchStream::append_block(const cfloat* raw, int runs, Place place, cfloat* out)
{
    measure_levels(raw, runs, levels_.data());
    if (is_whitening_ && whiten_as_before(raw, runs, place, out)) {
        alert();
    } else if (!needs_whitener(raw, runs, place, out)) {
        is_whitening_ = false;
    } else {
        whitener_.fit(raw, levels_.data(), runs, out);
        apply_levels(out, levels_.data(), runs, are_even(levels_.data(), runs), out);
        notched_share_ = whitener_.notched_share();
        is_whitening_ = true;
    }

    const float notched_share = is_whitening_ ? notched_share_ : 0;
    auto [before, last] = last_powers_;
    runs_.resize(runs_.size() + runs);
    Run* const added = &runs_[runs_.size() - runs];
    for (int run = 0; run < runs; ++run) {
        // An edge within a run shows fully only across it.
        const float power = levels_[run].power;
        const bool jumps = std::max(power, before) > Level::jump * std::min(power, before);
        added[run] = {power, notched_share, jumps};
        before = std::exchange(last, power);
    }
    last_powers_ = {before, last};
}

/// The last block's filter costs a quarter of a new one. Returns whether it still takes out most
/// of some run's power, and leaves the rest white.
bool SearchStream::whiten_as_before(const cfloat* raw, int runs, Place place, cfloat* out)
{
    std::array<Level, block_runs> levels;
    whitener_.apply(raw, out, runs * Level::symbols);
    measure_levels(out, runs, levels.data());
    // Within a frame the search only looks out for one that cuts it short, so less will do.
    const bool is_lenient = place == Place::jammed_frame;
    bool takes_most = is_lenient;
    for (int run = 0; run < runs; ++run)
        takes_most = takes_most || levels_[run].power > 4 * levels[run].power;
    if (!takes_most)
        return false;
    const bool even = are_even(levels.data(), runs);
    apply_levels(out, levels.data(), runs, even, out);
    if (colour_of(out, runs, even) > (is_lenient ? 3 * white : white))
        return false;
    levels_ = levels;
    return true;
}

float SearchStream::peak_power(int64_t first, int count) const
{
    float power = run_at(first + count - 1).power;
    for (int i = 0; i < count; i += Level::symbols)
        power = std::max(power, run_at(first + i).power);
    return power;
}

void SearchStream::release_before(int64_t position)
{
    begin_ = std::clamp(position, begin_, end());
    symbols_.release_before(begin_);
    const int64_t unused = begin_ / Level::symbols - first_run_;
    if (2 * unused > static_cast<int64_t>(runs_.size())) {
        runs_.erase(runs_.begin(), runs_.begin() + unused);
        first_run_ += unused;
    }
}

} // namespace gr::otfs::kernel
