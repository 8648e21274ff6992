// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/normal_equations.h"

#include "kernel/channel/band_ops.h"
#include "kernel/channel/row_curves.h"

#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/normal_equations.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/triangle-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// out[b] = factor * (column i of `left`)^H (column i - b of `right`), where column i begins at
/// `row`. If it `adds`, `out` keeps what it held.
void multiply_columns(const SlotArray& left, const SlotArray& right, int group, int row,
                      float factor, bool adds, Pack* out)
{
    const int taps = left.depth();
    const ptrdiff_t step = taps + 1;
    Pack weights[limits::taps];
    const Pack* const column = left.at(group, row);
    for (int lane = 0; lane < Pack::lanes; lane += width) {
        for (int d = 0; d < taps; ++d) {
            store(scale(load(column[d * step], lane), hn::Set(df, factor)), weights[d], lane);
            prefetch(column + d * step, taps);
        }
    }
    TriangleProduct{weights, right.at(group, row), step, taps, adds ? out : nullptr,
                    out,     2 * ptrdiff_t{taps}}
        .run();
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(multiply_columns);

constexpr int steps_in_a_slot = 64;

void add_pack(const Pack& from, Pack& to)
{
    for (int lane = 0; lane < Pack::lanes; ++lane) {
        to.re[lane] += from.re[lane];
        to.im[lane] += from.im[lane];
    }
}

} // namespace

NormalEquations::NormalEquations(const Frame& frame)
    : frame_(frame.at_antenna()), stacked_(frame), antenna_transform_(frame_.make_transform()),
      transform_(frame.make_transform()), signal_(frame.cells()), gram_rows_(frame.M())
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
        for (int layer = 0; layer < frame_.layers(); ++layer) {
            branch.channels[layer] = &antenna.layer(layer);
            if (frame_.pads_with_zeros()) {
                branch.whitened_gains[layer] = antenna.layer(layer).gains();
                weigh_overlap(branch.whitened_gains[layer], std::sqrt(0.5F));
            }
        }
        branch.scale = antenna.noise_var > least_noise ? least_noise / antenna.noise_var : 1;
        branch.received.resize(frame_.cells());
        antenna_transform_->to_slots(antenna.grid, branch.received.data());
        branch.residual.reshape(frame_, 1, antenna.channel.reach());
        power += branch.scale * antenna.power() / static_cast<float>(frame_.layers());
        reach = std::max(reach, antenna.channel.reach());
    }
    const float scale = power > 1e-30F ? 1 / power : 1;
    noise_ = std::clamp(double{least_noise} * scale, 1e-9, 1e9);
    for (int layer = 0; layer < frame_.layers(); ++layer)
        means_[layer].reshape(frame_, 1, reach);
    for (Branch& branch : branches_)
        branch.scale *= scale;
    build_gram();
}

void NormalEquations::build_gram()
{
    int depth = 0;
    for (const Branch& branch : branches_)
        depth = std::max(depth, frame_.layers() * branch.channel().taps());
    gram_.reshape(stacked_, depth, depth - 1);
    std::iota(gram_rows_.begin(), gram_rows_.end(), 0);
    const RowRange smooth = choose_smooth_branches();
    if (smooth.count > 0)
        interpolate_gram(smooth);
    const RowRange known = frame_.known_rows();
    for (int l = 0; l < frame_.M(); ++l) {
        bool adds = smooth.contains(l);
        for (const Branch& branch : branches_)
            if (!known.contains(l) && !(branch.is_smooth && smooth.contains(l)))
                write_gram_row(branch, l, std::exchange(adds, true));
    }
}

/// One antenna's term, in the rows of all layers for sample l.
void NormalEquations::write_gram_row(const Branch& branch, int l, bool adds)
{
    const int layers = frame_.layers();
    const int taps = branch.channel().taps();
    const auto multiply = [&](int left, int right, int group, bool keeps, Pack* out) {
        const auto gains = [&](int layer) -> const SlotArray& {
            return frame_.pads_with_zeros() ? branch.whitened_gains[layer]
                                            : branch.channels[layer]->gains();
        };
        HWY_DYNAMIC_DISPATCH(multiply_columns)
        (gains(left), gains(right), group, l + branch.channel().first_delay(), branch.scale, keeps,
         out);
    };
    for (int group = 0; group < gram_.groups(); ++group) {
        Pack* const rows = gram_.at(group, layers * l);
        if (!adds)
            std::fill(rows + (layers == 1 ? taps : 0), rows + ptrdiff_t{layers} * gram_.depth(),
                      Pack{});
        if (layers == 1) {
            multiply(0, 0, group, adds, rows);
            continue;
        }
        products_.resize(taps);
        for (int layer = 0; layer < layers; ++layer) {
            for (int other = 0; other < layers; ++other) {
                multiply(layer, other, group, false, products_.data());
                Pack* const row = gram_.at(group, layers * l + layer);
                for (int b = other > layer ? 1 : 0; b < taps; ++b)
                    add_pack(products_[b], row[layers * b + layer - other]);
            }
        }
    }
}

/// With so many steps in a slot, even the fastest channel that a pilot can follow is off by under
/// -38 dB. The inverse magnifies that by the SNR.
bool NormalEquations::takes_steps() const
{
    return may_have_steps_ && noise_ > 0.08 && frame_.M() > steps_in_a_slot;
}

/// An odd number of rows whose columns of H lie within one slot's curves, or none if it would not
/// pay to interpolate them.
RowRange NormalEquations::smooth_rows(const ChannelMatrix& channel) const
{
    const int nodes = 2 * channel.curve_nodes() - 1;
    const int B = channel.taps() - 1;
    const int first = std::max({0, -channel.first_delay(), B - frame_.prefix_len()});
    const int count = frame_.M() - std::max(0, channel.first_delay() + B) - first;
    if (nodes < 3 || frame_.pads_with_zeros() || count < 8 * nodes ||
        (3 * B < 2 * nodes && !takes_steps()))
        return {};
    return {first, count - 1 + count % 2};
}

/// Returns the rows that are smooth at all of them.
RowRange NormalEquations::choose_smooth_branches()
{
    int first = 0;
    int end = frame_.M();
    int nodes = 0;
    for (Branch& branch : branches_) {
        const RowRange own = smooth_rows(branch.channel());
        branch.is_smooth = own.count > 0;
        if (branch.is_smooth) {
            first = std::max(first, own.first);
            end = std::min(end, own.end());
            nodes = std::max(nodes, 2 * branch.channel().curve_nodes() - 1);
        }
    }
    const int count = end - first - 1 + (end - first) % 2;
    if (nodes == 0 || count < 7 * nodes)
        return {};
    // A channel that is not smooth adds its own term to each row.
    const auto is_smooth = [](const Branch& branch) { return branch.is_smooth; };
    const bool has_steps =
        takes_steps() && std::all_of(branches_.begin(), branches_.end(), is_smooth);
    const int steps = has_steps ? std::min(count, steps_in_a_slot) : count;
    if (node_rows_.size() != static_cast<size_t>(nodes) || node_rows_.back() != count - 1 ||
        steps_ != steps)
        choose_node_rows(count, nodes, steps_ = steps, node_rows_, row_weights_);
    return {first, count};
}

// Products of polynomials through n nodes are polynomials through 2n - 1. So that many rows of the
// band fix the others exactly, at a cost that is linear in the taps instead of quadratic. So are
// their sums, and further antennas cost only their own nodes.
void NormalEquations::interpolate_gram(RowRange rows)
{
    const auto nodes = static_cast<int>(node_rows_.size());
    const int layers = frame_.layers();
    const int depth = layers * gram_.depth();
    node_values_.resize(static_cast<size_t>(gram_.groups()) * depth * nodes);
    for (int j = 0; j < nodes; ++j) {
        const int l = rows.first + node_rows_[j];
        bool adds = false;
        for (const Branch& branch : branches_)
            if (branch.is_smooth)
                write_gram_row(branch, l, std::exchange(adds, true));
        for (int group = 0; group < gram_.groups(); ++group)
            for (int b = 0; b < depth; ++b)
                node_values_[(group * depth + b) * nodes + j] = gram_.at(group, layers * l)[b];
    }
    expand_curves(node_values_.data(), row_weights_.data(), nodes, {rows.first, steps_}, gram_,
                  nullptr, layers);
    for (int l = 0; steps_ < rows.count && l < rows.count; ++l)
        for (int layer = 0; layer < layers; ++layer)
            gram_rows_[layers * (rows.first + l) + layer] =
                layers * (rows.first + (2 * l + 1) * steps_ / (2 * rows.count)) + layer;
}

void NormalEquations::complete_gram()
{
    gram_.clear_rows(stacked_.known_rows().first, stacked_.known_rows().count);
    gram_.fill_halos();
}

const SlotArray& NormalEquations::match(const cfloat* means)
{
    require(!branches_.empty(), "there is no frame yet: call observe() first");
    const int layers = frame_.layers();
    transform_->to_slots(means, signal_.data());
    for (int layer = 0; layer < layers; ++layer) {
        means_[layer].load(&signal_[ptrdiff_t{layer} * frame_.N()], layers);
        means_[layer].fill_halos();
    }
    matched_.reshape(stacked_, 1, 0);
    term_.reshape(frame_, 1, 0);
    if (layers > 1)
        matched_.clear();
    for (Branch& branch : branches_) {
        branch.residual.load(branch.received.data());
        for (int layer = 0; layer < layers; ++layer)
            branch.channels[layer]->subtract_response(means_[layer], branch.residual);
        weigh_overlap(branch.residual, 0.5F);
        if (layers == 1 && &branch == branches_.data()) {
            branch.channel().match(branch.residual, branch.scale, matched_);
            continue;
        }
        for (int layer = 0; layer < layers; ++layer) {
            branch.channels[layer]->match(branch.residual, branch.scale, term_);
            for (int group = 0; group < term_.groups(); ++group)
                for (int l = 0; l < frame_.M(); ++l)
                    add_pack(*term_.at(group, l), *matched_.at(group, layers * l + layer));
        }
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
