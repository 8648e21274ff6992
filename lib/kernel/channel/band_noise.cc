// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/band_noise.h"

#include "kernel/core/simd/vector_ops.h"

#include <algorithm>

namespace gr::otfs::kernel {
namespace {

/// A sinc under a Blackman window, with unit energy.
std::vector<float> low_pass(double bandwidth)
{
    const auto half = static_cast<int>(std::ceil(28 / bandwidth));
    std::vector<float> taps;
    double energy = 0;
    for (int i = -half; i <= half; ++i) {
        const double angle = pi * i / half;
        const double window = 0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle);
        const double tap = window * (i == 0 ? bandwidth : std::sin(pi * bandwidth * i) / (pi * i));
        taps.push_back(static_cast<float>(tap));
        energy += tap * tap;
    }
    for (float& tap : taps)
        tap /= static_cast<float>(std::sqrt(energy));
    return taps;
}

} // namespace

BandNoise::BandNoise(double bandwidth, uint64_t seed) : white_(seed)
{
    require(bandwidth >= 1e-15 && bandwidth <= 1, "an interferer's bandwidth is ", bandwidth,
            " times the sample rate: use 1e-15 to 1, or 0 for a tone");
    // With 16 knots or more to a cycle, a cubic's error is below -65 dB.
    knot_spacing_ = std::max<int64_t>(1, static_cast<int64_t>(0.125 / bandwidth));
    taps_ = low_pass(bandwidth * static_cast<double>(knot_spacing_));
    input_.resize(taps_.size() - 1 + stream_block);
    draw_white(0);
    for (cfloat& knot : knots_)
        knot = next_knot();
}

void BandNoise::draw_white(size_t first)
{
    white_.draw(static_cast<ptrdiff_t>(input_.size() - first),
                [&](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
                    std::copy_n(values, run, input_.data() + first + done);
                });
}

cfloat BandNoise::next_knot()
{
    if (knots_used_ == filtered_.size()) {
        filtered_.fill(0);
        add_filtered(input_.data(), taps_.data(), static_cast<int>(taps_.size()), filtered_.data(),
                     stream_block);
        std::copy(input_.begin() + stream_block, input_.end(), input_.begin());
        draw_white(taps_.size() - 1);
        knots_used_ = 0;
    }
    return filtered_[knots_used_++];
}

void BandNoise::make_block(cfloat* values)
{
    if (knot_spacing_ == 1) {
        std::generate_n(values, stream_block, [this] { return next_knot(); });
        return;
    }
    const float step = 1 / static_cast<float>(knot_spacing_);
    for (int i = 0; i < stream_block;) {
        const std::array<cfloat, 4> cubic = cubic_through(knots_.data());
        for (; i < stream_block && offset_ < knot_spacing_; ++i, ++offset_) {
            const float x = step * static_cast<float>(offset_);
            values[i] = cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]));
        }
        if (offset_ == knot_spacing_) {
            knots_ = {knots_[1], knots_[2], knots_[3], next_knot()};
            offset_ = 0;
        }
    }
}

} // namespace gr::otfs::kernel
