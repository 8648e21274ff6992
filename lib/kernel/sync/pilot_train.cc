// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_train.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

std::optional<PilotTrain::Peak> PilotTrain::peak_of(const std::vector<cfloat>& fold,
                                                    int pairs) const
{
    const cfloat mean(moments(fold.data(), period).mean);
    cfloat sum;
    for (int i = 0; i < rows; ++i)
        sum += fold[i];
    Peak best{0, sum};
    float highest = std::norm(sum);
    for (int row = 1, last = rows; row < period; ++row, last = last + 1 < period ? last + 1 : 0) {
        sum += fold[last] - fold[row - 1];
        if (const float power = std::norm(sum); power > highest) {
            highest = power;
            best = {row, sum};
        }
    }

    best.sum -= mean * static_cast<float>(rows);

    // Student's statistic of the pilot's rows against the others, whose scatter includes the rows
    // that its echoes reach. On white noise it is about exponential, with mean 1.
    const int others = period - rows;
    const double between = double{std::norm(best.sum)} * period / (1.0 * rows * others);
    double scatter = 0;
    const cfloat others_mean = mean - best.sum / static_cast<float>(others);
    for (int i = rows; i < period; ++i)
        scatter +=
            std::norm(fold[best.row + i - (best.row + i < period ? 0 : period)] - others_mean);
    // With few other rows the scatter is uncertain, and this threshold rises to match.
    constexpr double nats = 28;
    // Where rows are silent or left out, the scatter is less than that of the pilot's own rows.
    if (!(between > std::max(scatter * std::expm1(nats / others), nats * pairs)))
        return std::nullopt;
    return best;
}

float PilotTrain::usual_power(const SearchStream& stream, int64_t first, int count) const
{
    // A spread of slots is enough. A third of them may be weak, and over half may be hit.
    constexpr int most = 32;
    std::array<float, most> powers{};
    const int taken = std::min(count, most);
    for (int i = 0; i < taken; ++i)
        powers[i] = stream.peak_power(first + int64_t{i} * count / taken * period, rows);
    std::nth_element(powers.begin(), powers.begin() + taken / 3, powers.begin() + taken);
    return powers[taken / 3];
}

} // namespace gr::otfs::kernel
