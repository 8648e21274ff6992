// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/channel_rank.h"

namespace gr::otfs::kernel {
namespace {

/// In the middle of a slot. `step` is the phasor of one sample's delay.
cdouble response_of(const ChannelMatrix& channel, int slot, cdouble step)
{
    cdouble sum;
    for (int d = channel.taps() - 1; d >= 0; --d)
        sum = sum * step + cdouble(channel.gains().get(channel.frame().M() / 2, slot, d));
    return sum;
}

} // namespace

bool has_rank_one(const std::vector<Branch>& branches)
{
    constexpr int times = 4;
    constexpr int frequencies = 16;
    constexpr double least_snr = 2;
    const int slots = branches.front().estimate->channel.frame().N();
    double stronger = 0;
    double weaker = 0;
    for (int point = 0; point < times * frequencies; ++point) {
        const int slot = (2 * (point / frequencies) + 1) * slots / (2 * times);
        const cdouble step = phasor(-1.0 * point / frequencies);
        double first = 0;
        double second = 0;
        cdouble between;
        for (const Branch& branch : branches) {
            const double weight = 1 / std::max<double>(branch.antenna().noise_var, 1e-30);
            const cdouble a = response_of(branch.estimate->layer(0), slot, step);
            const cdouble b = response_of(branch.estimate->layer(1), slot, step);
            first += weight * std::norm(a);
            second += weight * std::norm(b);
            between += weight * std::conj(a) * b;
        }
        const double half_gap = std::sqrt(std::pow((first - second) / 2, 2) + std::norm(between));
        stronger += ((first + second) / 2 + half_gap) / (times * frequencies);
        weaker += ((first + second) / 2 - half_gap) / (times * frequencies);
    }
    // The estimates' errors are independent, and so fill every dimension but the strongest.
    double error = 0;
    for (const Branch& branch : branches)
        error += branch.estimate->error_var / 2 / std::max(branch.antenna().noise_var, 1e-30F);
    error *= 1 - 1 / static_cast<double>(branches.size());
    return stronger > least_snr && weaker - error < 0.03 * stronger;
}

} // namespace gr::otfs::kernel
