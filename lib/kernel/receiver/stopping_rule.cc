// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/stopping_rule.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::otfs::kernel {
namespace {

constexpr int steps_in_a_unit = 16;
constexpr int last_step = 12 * steps_in_a_unit;

/// 1 - H(P(error)) of an LLR in each step.
const auto information_table = [] {
    std::array<float, last_step + 1> values{};
    for (int step = 0; step <= last_step; ++step) {
        const double p = 1 / (1 + std::exp((step + 0.5) / steps_in_a_unit));
        values[step] = static_cast<float>(1 + p * std::log2(p) + (1 - p) * std::log2(1 - p));
    }
    return values;
}();

/// What calibrated LLRs tell of their bits, from 0 to 1 bit each: the mean of 1 - H(P(error)).
double mutual_information(const std::vector<float>& llrs)
{
    // Two loops, so that the first is free of branches and vectorises.
    constexpr size_t batch = 256;
    double sum = 0;
    for (size_t first = 0; first < llrs.size(); first += batch) {
        const size_t count = std::min(batch, llrs.size() - first);
        int steps[batch];
        for (size_t i = 0; i < count; ++i)
            steps[i] = static_cast<int>(
                std::min<float>(last_step, std::abs(llrs[first + i]) * steps_in_a_unit));
        sum += std::transform_reduce(steps, steps + count, 0.0F, std::plus<>(),
                                     [](int step) { return information_table[step]; });
    }
    return sum / static_cast<double>(llrs.size());
}

} // namespace

// No code decodes LLRs that hold less information than its rate, so the feedback must make up the
// difference. The first feedback adds up to a fifth of the rate, and later ones far less. On EVA no
// frame was rescued from under 0.83 of the rate at the first pass, or 0.94 at the second.
bool StoppingRule::gives_up(int pass, const std::vector<float>& llrs)
{
    if (!code_rate_)
        return false;
    constexpr double least_gain = 0.002;
    const double least_share = (pass == 1 ? 0.7 : 0.88) * (has_notches_ ? 0.88 : 1);
    const double information = mutual_information(llrs);
    const double gain = information - last_information_;
    last_information_ = has_notches_ && pass == 1 ? 0 : information;
    return !(information > least_share * *code_rate_ && gain > least_gain) ||
           (is_interrupted_ != nullptr && (*is_interrupted_)());
}

} // namespace gr::otfs::kernel
