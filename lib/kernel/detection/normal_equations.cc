// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/normal_equations.h>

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

/// Calls visit(l, n) for each sample to which the demodulator adds one of the zero padding.
template <class Visit>
void for_each_overlapped(const Frame& frame, Visit visit)
{
    if (!frame.pads_with_zeros())
        return;
    for (int i = 0; i < frame.prefix_len(); ++i)
        for (int ring = 0; ring < (frame.guards_each_slot() ? frame.N() : 1); ++ring)
            visit(i % frame.M(), ring + i / frame.M());
}

} // namespace

NormalEquations::NormalEquations(const Frame& frame)
    : frame_(frame), dft_(frame.M(), frame.N()), received_(frame.cells()), signal_(frame.cells())
{
}

void NormalEquations::weigh_overlap(SlotArray& array, float weight) const
{
    for_each_overlapped(frame_, [&](int l, int n) {
        for (int d = 0; d < array.depth(); ++d)
            array.set(l, n, d, array.get(l, n, d) * weight);
    });
    array.fill_halos();
}

void NormalEquations::observe(const cfloat* grid, const ChannelMatrix& channel, float noise_var)
{
    channel_ = &channel;
    scale_ = channel.power() > 1e-30F ? 1 / channel.power() : 1;
    noise_ = std::clamp(double{noise_var} * scale_, 1e-9, 1e9);
    dft_.inverse(grid, received_.data());
    means_.reshape(frame_, 1, channel.reach());
    residual_.reshape(frame_, 1, channel.reach());
    matched_.reshape(frame_, 1, 0);
    gram_.reshape(frame_, channel.taps(), channel.taps() - 1);

    if (frame_.pads_with_zeros()) {
        whitened_gains_ = channel.gains();
        weigh_overlap(whitened_gains_, std::sqrt(0.5F));
    }
    build_gram(frame_.pads_with_zeros() ? whitened_gains_ : channel.gains());
}

void NormalEquations::build_gram(const SlotArray& gains)
{
    const RowRange known = frame_.known_rows();
    const RowRange smooth = smooth_rows();
    if (smooth.count > 0)
        interpolate_gram(smooth);
    for (int l = 0; l < frame_.M(); ++l)
        if (!known.contains(l) && !smooth.contains(l))
            gram_rows(gains, channel_->first_delay(), scale_, {l, 1}, gram_);
}

/// An odd number of rows whose columns of H lie within one slot's curves, or none if it would not
/// pay to interpolate them.
RowRange NormalEquations::smooth_rows() const
{
    const int nodes = 2 * channel_->curve_nodes() - 1;
    const int B = channel_->taps() - 1;
    const int first = std::max({0, -channel_->first_delay(), B - frame_.prefix_len()});
    const int count = frame_.M() - std::max(0, channel_->first_delay() + B) - first;
    if (nodes < 3 || frame_.pads_with_zeros() || count < 8 * nodes || 3 * B < 2 * nodes)
        return {};
    return {first, count - 1 + count % 2};
}

// Products of polynomials through n nodes are polynomials through 2n - 1. So that many rows of the
// band fix the others exactly, at a cost that is linear in the taps instead of quadratic.
void NormalEquations::interpolate_gram(RowRange rows)
{
    const int nodes = 2 * channel_->curve_nodes() - 1;
    if (node_rows_.size() != static_cast<size_t>(nodes) || node_rows_.back() != rows.count - 1)
        choose_node_rows(rows.count, nodes, node_rows_, row_weights_);
    const int taps = gram_.depth();
    node_values_.resize(static_cast<size_t>(gram_.groups()) * taps * nodes);
    for (int j = 0; j < nodes; ++j) {
        const int l = rows.first + node_rows_[j];
        gram_rows(channel_->gains(), channel_->first_delay(), scale_, {l, 1}, gram_);
        for (int group = 0; group < gram_.groups(); ++group)
            for (int b = 0; b < taps; ++b)
                node_values_[(group * taps + b) * nodes + j] = gram_.at(group, l)[b];
    }
    expand_curves(node_values_.data(), row_weights_.data(), nodes, rows, gram_, nullptr);
}

void NormalEquations::complete_gram()
{
    gram_.clear_rows(frame_.known_rows().first, frame_.known_rows().count);
    gram_.fill_halos();
}

const SlotArray& NormalEquations::match(const cfloat* means)
{
    require(channel_ != nullptr, "there is no frame yet: call observe() first");
    dft_.inverse(means, signal_.data());
    means_.load(signal_.data());
    means_.fill_halos();
    residual_.load(received_.data());
    channel_->subtract_response(means_, residual_);
    weigh_overlap(residual_, 0.5F);
    channel_->match(residual_, scale_, matched_);
    return matched_;
}

void NormalEquations::match_grid(const cfloat* means, cfloat* matched)
{
    match(means).store(matched);
    dft_.forward(matched, matched);
}

double NormalEquations::residual_power() const
{
    // An overlapped sample is stored halved: it has a quarter of its power, and should count half.
    double total = total_power(residual_);
    for_each_overlapped(frame_, [&](int l, int n) { total += std::norm(residual_.get(l, n)); });
    return total * scale_ / frame_.cells();
}

} // namespace gr::otfs::kernel
#endif
