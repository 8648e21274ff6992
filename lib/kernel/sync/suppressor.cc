// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/suppressor.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

using Chunk = BurstFinder::Chunk;

bool is_hit(Chunk chunk)
{
    return chunk.is_hit;
}

} // namespace

Suppressor::Suppressor(const Frame& frame)
    : burst_finder_(frame), notch_finder_(frame), mender_(frame), length_(frame.length()),
      margin_(filter().margin()), notched_(length_ + 2 * margin_)
{
}

/// What is longer may be a hop, whose notch costs less. What is weaker may be a peak of a band of
/// noise, and a hole in that band would ring as much.
void Suppressor::keep_only_pulses()
{
    const int longest = filter().bins() / 4 / BurstFinder::chunk;
    const auto is_strong = [least = 25 * burst_finder_.level()](Chunk chunk) {
        return chunk.power > least;
    };
    for (auto first = bursts_.begin(); first != bursts_.end();) {
        const auto end = std::find_if_not(first, bursts_.end(), is_strong);
        const auto next = std::find_if(end, bursts_.end(), is_strong);
        std::fill(end - first > longest ? first : end, next, Chunk{});
        first = next;
    }
}

void Suppressor::blank(cfloat* samples) const
{
    constexpr int chunk = BurstFinder::chunk;
    for (int first = 0; first < length_; first += chunk)
        if (bursts_[first / chunk].is_hit)
            std::fill_n(samples + first, std::min(chunk, length_ - first), cfloat());
}

bool Suppressor::suppress(const cfloat* samples, Evidence evidence)
{
    const FlushDenormals flush;
    jamming_ = {};
    mended_share_ = 0;
    // A synchronised frame has unit power. Far from it, ratios of powers would overflow.
    if (const double power = moments(samples, length_).mean_square;
        !(power > 1e-12 && power < 1e12))
        return false;
    if (!burst_finder_.find(samples, evidence) && evidence == Evidence::certain &&
        !notch_finder_.suspects(samples))
        return false;

    // A pulse would ring in a notch, so it goes first.
    bursts_ = burst_finder_.chunks();
    keep_only_pulses();
    cfloat* const notched = &notched_[margin_];
    std::copy_n(samples, length_, notched);
    blank(notched);
    edges_.extend(notched, length_, margin_);
    if (notch_finder_.find(notched, evidence)) {
        jamming_.band = notch_finder_.share();
        filter().add_cut(-1, notched);
        burst_finder_.find(notched, evidence);
        for (size_t c = 0; c < bursts_.size(); ++c)
            if (!bursts_[c].is_hit)
                bursts_[c] = burst_finder_.chunks()[c];
    } else {
        std::copy_n(samples, length_, notched);
        bursts_ = burst_finder_.chunks();
    }

    jamming_.time = static_cast<double>(std::count_if(bursts_.begin(), bursts_.end(), is_hit)) /
                    static_cast<double>(bursts_.size());
    if (has_bursts()) {
        blanked_.assign(notched, notched + length_);
        blank(blanked_.data());
        mended_share_ = mender_.mend(bursts_, blanked_.data());
    }
    return has_bursts() || has_notches();
}

} // namespace gr::otfs::kernel
