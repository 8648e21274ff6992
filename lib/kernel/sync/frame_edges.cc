// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/frame_edges.h"

#include "kernel/core/simd/vector_ops.h"

#include <algorithm>

namespace gr::otfs::kernel {

bool FrameEdges::predict(int count)
{
    cfloat* const known = &edge_[Whitener::order];
    if (!(Whitener::colour(known, fitted) > 1))
        return false;
    std::array<Level, runs> levels;
    measure_levels(known, runs, levels.data());
    whitener_.fit(known, levels.data(), runs, errors_.data());
    cfloat* const predicted = known + fitted;
    whitener_.extrapolate(predicted, count);
    for (int i = 0; i < count; ++i) {
        const float x = static_cast<float>(i) / static_cast<float>(count);
        predicted[i] *= 1 - x * x * (3 - 2 * x);
    }
    return moments(predicted, count).mean_square < 10 * moments(known, fitted).mean_square;
}

void FrameEdges::extend(cfloat* samples, int length, int margin)
{
    constexpr int known = Whitener::order + fitted;
    const int count = std::min(margin, longest);
    std::fill_n(samples - margin, margin, cfloat());
    std::fill_n(samples + length, margin, cfloat());
    std::copy_n(samples + length - known, known, edge_.begin());
    if (predict(count))
        std::copy_n(&edge_[known], count, samples + length);
    std::reverse_copy(samples, samples + known, edge_.begin());
    if (predict(count))
        std::reverse_copy(&edge_[known], edge_.data() + known + count, samples - count);
}

} // namespace gr::otfs::kernel
