// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/merged_paths.h"

#include "kernel/channel/emulator_ops.h"
#include "kernel/core/integers.h"

#include <algorithm>

namespace gr::otfs::kernel {

int MergedPaths::spacing_for(double doppler)
{
    for (int spacing = widest_spacing; spacing >= closest_spacing; spacing /= 2)
        if (doppler * spacing <= 1.0 / 64)
            return spacing;
    return 0;
}

bool MergedPaths::is_cheaper(const std::vector<DelayFilter>& filters, int taps)
{
    // In multiply-adds for each sample. A path of its own also needs its gain at every sample.
    double apart = 0;
    for (const DelayFilter& filter : filters)
        apart += 2 * static_cast<double>(filter.weights.size()) + 16;
    return taps * (4.5 + 2 * static_cast<double>(filters.size()) / widest_spacing) < apart;
}

MergedPaths::MergedPaths(const std::vector<DelayFilter>& filters, int last_delay, int taps)
    : paths_(static_cast<int>(filters.size())), taps_(taps),
      stride_(rounded_up(taps, tap_alignment)), weights_(filters.size() * stride_),
      gains_(filters.size() * most_knots), knots_(knot_start(most_knots)), scratch_(knot_start(1)),
      re_(stream_block + taps - 1), im_(re_.size())
{
    float* row = weights_.data();
    for (const DelayFilter& filter : filters) {
        std::reverse_copy(filter.weights.begin(), filter.weights.end(),
                          row + (last_delay - filter.last()));
        row += stride_;
    }
}

void MergedPaths::start_block(int spacing)
{
    spacing_ = spacing;
    for (int knot = 0; knot <= stream_block / spacing; ++knot)
        combine_filters(&gains_[knot], most_knots, weights_.data(), paths_, stride_,
                        &knots_[knot_start(knot)]);
}

const cfloat* MergedPaths::filter(const cfloat* in, int first, int count)
{
    // Whole ramps are run even where a chunk ends inside one, so that every output is rounded
    // alike. The outputs that were not asked for come from stale inputs.
    split_parts(in, &re_[first], &im_[first], count + taps_ - 1);
    for (int knot = first / spacing_; knot * spacing_ < first + count; ++knot) {
        const int start = knot * spacing_;
        const Ramp ramp = {&knots_[knot_start(knot)],
                           &knots_[knot_start(knot + 1)],
                           scratch_.data(),
                           taps_,
                           stride_,
                           spacing_};
        filter_ramped(ramp, &re_[start], &im_[start], &out_[start]);
    }
    return &out_[first];
}

void MergedPaths::get_taps(int first, int count, cfloat* rows) const
{
    for (int i = first; i < first + count; ++i) {
        const float* const from = &knots_[knot_start(i / spacing_)];
        const float* const to = from + knot_start(1);
        const float share = static_cast<float>(i % spacing_) / static_cast<float>(spacing_);
        const auto part = [&](int j) { return from[j] + share * (to[j] - from[j]); };
        for (int j = taps_ - 1; j >= 0; --j)
            *rows++ = {part(j), part(stride_ + j)};
    }
}

} // namespace gr::otfs::kernel
