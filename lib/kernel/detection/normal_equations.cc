// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/normal_equations.h"

#include "kernel/channel/band_ops.h"
#include "kernel/channel/row_curves.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/normal_equations.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/triangle-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void multiply_columns(const SlotArray& gains, int first_delay, float factor, RowRange rows,
                      SlotArray& gram)
{
    const int taps = gains.depth();
    const ptrdiff_t step = taps + 1;
    Pack weights[limits::taps];
    for (int group = 0; group < gram.groups(); ++group) {
        for (int i = rows.first; i < rows.end(); ++i) {
            const Pack* column = gains.at(group, i + first_delay);
            Pack* row = gram.at(group, i);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                for (int d = 0; d < taps; ++d) {
                    store(scale(load(column[d * step], lane), hn::Set(df, factor)), weights[d],
                          lane);
                    prefetch(column + d * step, taps);
                }
                TriangleProduct{weights, column, step, taps, nullptr, row, 2 * ptrdiff_t{taps}}.run(
                    lane);
            }
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(multiply_columns);

void gram_rows(const SlotArray& gains, int first_delay, float factor, RowRange rows,
               SlotArray& gram)
{
    HWY_DYNAMIC_DISPATCH(multiply_columns)(gains, first_delay, factor, rows, gram);
}

/// Adds the rows of `term`, which may have fewer values for each sample than `sum`.
void accumulate(const SlotArray& term, RowRange skipped, SlotArray& sum)
{
    for (int group = 0; group < sum.groups(); ++group) {
        for (int l = 0; l < sum.rows(); ++l) {
            for (int d = 0; d < term.depth() && !skipped.contains(l); ++d) {
                const Pack from = term.at(group, l)[d];
                Pack& to = sum.at(group, l)[d];
                for (int lane = 0; lane < Pack::lanes; ++lane) {
                    to.re[lane] += from.re[lane];
                    to.im[lane] += from.im[lane];
                }
            }
        }
    }
}

} // namespace

NormalEquations::NormalEquations(const Frame& frame)
    : frame_(frame), transform_(frame.make_transform()), signal_(frame.cells())
{
}

void NormalEquations::weigh_overlap(SlotArray& array, float weight) const
{
    frame_.for_each_overlap([&](int l, int n, int /*time*/) {
        for (int d = 0; d < array.depth(); ++d)
            array.set(l, n, d, array.get(l, n, d) * weight);
    });
    array.fill_halos();
}

void NormalEquations::observe(const Observation& observation)
{
    float least_noise = observation.noise_var;
    for (int index = 1; index < observation.antennas; ++index)
        least_noise = std::min(least_noise, observation.antenna(index).noise_var);
    branches_.resize(observation.antennas);
    float power = 0;
    int reach = 0;
    for (int index = 0; index < observation.antennas; ++index) {
        const Antenna antenna = observation.antenna(index);
        Branch& branch = branches_[index];
        branch.channel = &antenna.channel;
        branch.scale = antenna.noise_var > least_noise ? least_noise / antenna.noise_var : 1;
        branch.received.resize(frame_.cells());
        transform_->to_slots(antenna.grid, branch.received.data());
        branch.residual.reshape(frame_, 1, antenna.channel.reach());
        power += branch.scale * antenna.channel.power();
        reach = std::max(reach, antenna.channel.reach());
        if (antenna.channel.taps() > branches_[0].channel->taps())
            std::swap(branch, branches_[0]);
    }
    const float scale = power > 1e-30F ? 1 / power : 1;
    noise_ = std::clamp(double{least_noise} * scale, 1e-9, 1e9);
    means_.reshape(frame_, 1, reach);

    for (Branch& branch : branches_) {
        branch.scale *= scale;
        const bool is_first = &branch == branches_.data();
        build_gram(branch, is_first ? gram_ : term_);
        if (!is_first)
            accumulate(term_, frame_.known_rows(), gram_);
    }
}

void NormalEquations::build_gram(const Branch& branch, SlotArray& gram)
{
    const ChannelMatrix& channel = *branch.channel;
    gram.reshape(frame_, channel.taps(), channel.taps() - 1);
    if (frame_.pads_with_zeros()) {
        whitened_gains_ = channel.gains();
        weigh_overlap(whitened_gains_, std::sqrt(0.5F));
    }
    const SlotArray& gains = frame_.pads_with_zeros() ? whitened_gains_ : channel.gains();
    const RowRange known = frame_.known_rows();
    const RowRange smooth = smooth_rows(channel);
    if (smooth.count > 0)
        interpolate_gram(branch, smooth, gram);
    for (int l = 0; l < frame_.M(); ++l)
        if (!known.contains(l) && !smooth.contains(l))
            gram_rows(gains, channel.first_delay(), branch.scale, {l, 1}, gram);
}

/// An odd number of rows whose columns of H lie within one slot's curves, or none if it would not
/// pay to interpolate them.
RowRange NormalEquations::smooth_rows(const ChannelMatrix& channel) const
{
    const int nodes = 2 * channel.curve_nodes() - 1;
    const int B = channel.taps() - 1;
    const int first = std::max({0, -channel.first_delay(), B - frame_.prefix_len()});
    const int count = frame_.M() - std::max(0, channel.first_delay() + B) - first;
    if (nodes < 3 || frame_.pads_with_zeros() || count < 8 * nodes || 3 * B < 2 * nodes)
        return {};
    return {first, count - 1 + count % 2};
}

// Products of polynomials through n nodes are polynomials through 2n - 1. So that many rows of the
// band fix the others exactly, at a cost that is linear in the taps instead of quadratic.
void NormalEquations::interpolate_gram(const Branch& branch, RowRange rows, SlotArray& gram)
{
    const ChannelMatrix& channel = *branch.channel;
    const int nodes = 2 * channel.curve_nodes() - 1;
    if (node_rows_.size() != static_cast<size_t>(nodes) || node_rows_.back() != rows.count - 1)
        choose_node_rows(rows.count, nodes, node_rows_, row_weights_);
    const int taps = gram.depth();
    node_values_.resize(static_cast<size_t>(gram.groups()) * taps * nodes);
    for (int j = 0; j < nodes; ++j) {
        const int l = rows.first + node_rows_[j];
        gram_rows(channel.gains(), channel.first_delay(), branch.scale, {l, 1}, gram);
        for (int group = 0; group < gram.groups(); ++group)
            for (int b = 0; b < taps; ++b)
                node_values_[(group * taps + b) * nodes + j] = gram.at(group, l)[b];
    }
    expand_curves(node_values_.data(), row_weights_.data(), nodes, rows, gram, nullptr);
}

void NormalEquations::complete_gram()
{
    gram_.clear_rows(frame_.known_rows().first, frame_.known_rows().count);
    gram_.fill_halos();
}

const SlotArray& NormalEquations::match(const cfloat* means)
{
    require(!branches_.empty(), "there is no frame yet: call observe() first");
    transform_->to_slots(means, signal_.data());
    means_.load(signal_.data());
    means_.fill_halos();
    for (Branch& branch : branches_) {
        branch.residual.load(branch.received.data());
        branch.channel->subtract_response(means_, branch.residual);
        weigh_overlap(branch.residual, 0.5F);
        const bool is_first = &branch == branches_.data();
        SlotArray& matched = is_first ? matched_ : term_;
        matched.reshape(frame_, 1, 0);
        branch.channel->match(branch.residual, branch.scale, matched);
        if (!is_first)
            accumulate(term_, {}, matched_);
    }
    return matched_;
}

void NormalEquations::match_grid(const cfloat* means, cfloat* matched)
{
    match(means).store(matched);
    transform_->to_grid(matched, matched);
}

double NormalEquations::unexplained_power() const
{
    double excess = 0;
    for (const Branch& branch : branches_) {
        // An overlapped sample is stored halved: it has a quarter of its power, and should count
        // half.
        double total = total_power(branch.residual);
        frame_.for_each_overlap(
            [&](int l, int n, int /*time*/) { total += std::norm(branch.residual.get(l, n)); });
        excess += total * branch.scale / frame_.cells() - noise_;
    }
    return excess;
}

} // namespace gr::otfs::kernel
#endif
