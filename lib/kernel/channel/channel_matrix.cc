// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/channel/band_ops.h"
#include "kernel/channel/row_curves.h"
#include "kernel/core/integers.h"

#include <atomic>
#include <climits>

namespace gr::otfs::kernel {
namespace {

uint64_t new_revision()
{
    static std::atomic<uint64_t> last{0};
    return ++last;
}

void set_lane(Pack& pack, int slot, cfloat value)
{
    pack.re[slot % Pack::lanes] = value.real();
    pack.im[slot % Pack::lanes] = value.imag();
}

/// The path's gain and Doppler phase at time t.
cdouble path_gain_at(const Frame& frame, const Path& path, int t)
{
    return cdouble(path.gain) * phasor(path.doppler * (t - path.delay) / frame.cells());
}

} // namespace

void check_paths(const Frame& frame, const Path* paths, size_t count)
{
    require(count <= limits::paths, "there are ", count, " paths: use at most ", limits::paths);
    for (const Path* path = paths; path != paths + count; ++path) {
        require(is_usable(path->gain), "a path's gain is ", path->gain, ": use a finite one below ",
                limits::amplitude);
        require(std::abs(path->doppler) <= frame.cells(), "a path's Doppler is ", path->doppler,
                " bins: use a finite one within +-M*N");
        require(path->delay >= 0, "a path's delay is ", path->delay, " bins: use 0 or more");
        require(path->delay <= frame.prefix_len() + 1e-6, "a path's delay of ", path->delay,
                " bins lies beyond the prefix of ", frame.prefix_len(), ": raise prefix_len");
    }
}

ChannelMatrix::ChannelMatrix(const Frame& frame) : frame_(frame)
{
    set_paths(nullptr, 0);
}

void ChannelMatrix::reshape(int first_delay, int taps)
{
    require(taps >= 1 && taps <= limits::taps, "the channel spans ", taps, " taps: use 1 to ",
            limits::taps);
    require(first_delay >= -limits::taps && first_delay <= limits::taps,
            "the channel's first delay is ", first_delay, ": keep it within +-", limits::taps);
    const int reach = std::max({taps - 1, std::abs(first_delay), first_delay + taps - 1});
    const int lanes = rounded_up(frame_.N(), Pack::lanes);
    require(int64_t{taps} * (frame_.M() + 2 * reach) * lanes <= limits::band_entries,
            "a channel of ", taps, " taps on a grid of ", frame_.M(), " x ", frame_.N(),
            " needs more than ", limits::band_entries,
            " entries: use a smaller grid or fewer taps");
    first_delay_ = first_delay;
    curve_nodes_ = 0;
    paths_.clear();
    revision_ = new_revision();
    gains_.reshape(frame_, taps, reach);
}

/// Calls visit(l, n, d, late_row, late_slot) for each entry of the band that differs from the
/// physical gain at its own time. Such an entry wraps round the ring. With zero padding it is the
/// gain at `late_row` of `late_slot`, in the padding. If it reaches a sample that was never sent,
/// `late_row` is -1.
template <class Visit>
void ChannelMatrix::for_each_wrapped_entry(Visit visit) const
{
    const int M = frame_.M();
    const int ring = frame_.guards_each_slot() ? M : frame_.cells();
    const int guard = frame_.prefix_len();
    for (int first_slot = 0; first_slot < frame_.N(); first_slot += ring / M) {
        const int last_slot = first_slot + ring / M - 1;
        for (int d = 0; d < taps(); ++d) {
            const int delay = first_delay_ + d;
            const int begin = delay < 0 ? std::max(0, ring + delay) : 0;
            const int end = delay < 0                  ? ring
                            : frame_.pads_with_zeros() ? std::min(ring, delay)
                                                       : std::min(ring, delay - guard);
            for (int i = begin; i < end; ++i) {
                const bool in_padding =
                    delay > 0 && frame_.pads_with_zeros() && i < guard && i + ring >= delay;
                visit(i % M, first_slot + i / M, d, in_padding ? M + i : -1, last_slot);
            }
        }
    }
}

/// Mends the wrapped entries with gain_at(row, slot, d), and derives the halos and the power.
/// `energy` is the gains' summed power before that.
template <class GainAt>
void ChannelMatrix::finish(double energy, GainAt gain_at)
{
    double change = 0;
    for_each_wrapped_entry([&](int l, int n, int d, int late_row, int late_slot) {
        const cfloat gain = late_row < 0 ? cfloat() : gain_at(late_row, late_slot, d);
        change += double{std::norm(gain)} - std::norm(gains_.get(l, n, d));
        gains_.set(l, n, d, gain);
    });
    gains_.fill_halos();
    // If most of the energy has gone, the difference would be mostly rounding.
    energy = change > -0.5 * energy ? energy + change : total_power(gains_);
    power_ = static_cast<float>(energy / frame_.cells());
}

void ChannelMatrix::set_paths(const Path* paths, size_t count)
{
    check_paths(frame_, paths, count);
    std::vector<DelayFilter> filters;
    int first = count == 0 ? 0 : INT_MAX;
    int last = 0;
    for (size_t p = 0; p < count; ++p) {
        filters.emplace_back(paths[p].delay);
        first = std::min(first, filters[p].first);
        last = std::max(last, filters[p].last());
    }
    std::vector<Path> given(paths, paths + count); // they may be paths() itself
    reshape(first, last - first + 1);
    paths_.swap(given);
    finish(write_paths(filters), [&](int row, int slot, int d) {
        cdouble sum;
        for (size_t p = 0; p < count; ++p)
            if (first + d >= filters[p].first && first + d <= filters[p].last())
                sum += path_gain_at(frame_, paths_[p], frame_.time_of(row, slot)) *
                       double{filters[p].weights[first + d - filters[p].first]};
        return cfloat(sum);
    });
}

/// A path's gain is its gain at a row, times the phase of a slot. Returns the band's energy.
double ChannelMatrix::write_paths(const std::vector<DelayFilter>& filters)
{
    const size_t groups = gains_.groups();
    row_values_.resize(paths_.size() * frame_.M());
    slot_values_.assign(paths_.size() * groups, Pack{});
    std::vector<OuterProduct> terms;
    for (size_t p = 0; p < paths_.size(); ++p) {
        cfloat* const rows = &row_values_[p * frame_.M()];
        cdouble value = path_gain_at(frame_, paths_[p], 0);
        const cdouble row_step = phasor(paths_[p].doppler / frame_.cells());
        for (int l = 0; l < frame_.M(); ++l, value *= row_step)
            rows[l] = cfloat(value);
        Pack* const slots = &slot_values_[p * groups];
        value = 1;
        const cdouble slot_step = phasor(paths_[p].doppler * frame_.slot_period() / frame_.cells());
        for (int n = 0; n < frame_.N(); ++n, value *= slot_step)
            set_lane(slots[n / Pack::lanes], n, cfloat(value));
        int tap = filters[p].first - first_delay_;
        for (const float weight : filters[p].weights)
            terms.push_back({rows, slots, weight, tap++});
    }
    return sum_outer_products(terms, gains_);
}

void ChannelMatrix::set_taps(const cfloat* gains, int first_delay, int taps)
{
    reshape(first_delay, taps);
    gains_.clear();
    const auto gain_at = [&](int row, int slot, int d) {
        const cfloat gain = gains[ptrdiff_t{frame_.lead() + frame_.time_of(row, slot)} * taps + d];
        return is_usable(gain) ? gain : cfloat();
    };
    for (int l = 0; l < frame_.M(); ++l)
        for (int n = 0; n < frame_.N(); ++n)
            for (int d = 0; d < taps; ++d)
                gains_.set(l, n, d, gain_at(l, n, d));
    finish(total_power(gains_), gain_at);
}

void ChannelMatrix::get_taps(cfloat* gains) const
{
    // The band says nothing of the time in a prefix, so the nearest sample's gains stand in.
    const int period = frame_.slot_period();
    for (int i = 0; i < frame_.length(); ++i) {
        const int n = std::clamp((frame_.guards_each_slot() ? i : i - frame_.lead()) / period, 0,
                                 frame_.N() - 1);
        const int l = std::clamp(i - frame_.lead() - n * period, 0, frame_.M() - 1);
        for (int d = 0; d < taps(); ++d)
            gains[ptrdiff_t{i} * taps() + d] = gains_.get(l, n, d);
    }
    for_each_wrapped_entry([&](int l, int n, int d, int late_row, int late_slot) {
        if (late_row >= 0)
            gains[ptrdiff_t{frame_.time_of(late_row, late_slot)} * taps() + d] =
                gains_.get(l, n, d);
    });
}

void ChannelMatrix::set_scaled(const ChannelMatrix& other, const float* factors)
{
    first_delay_ = other.first_delay_;
    gains_.reshape(frame_, other.taps(), other.reach());
    const double energy = copy_scaled_samples(other.gains_, factors, gains_);
    gains_.fill_halos();
    curve_nodes_ = 0;
    paths_.clear();
    revision_ = new_revision();
    power_ = static_cast<float>(energy / frame_.cells());
}

double ChannelMatrix::node_row(int node, int nodes) const
{
    // Chebyshev nodes keep the error of the polynomial even across the slot.
    return 0.5 * frame_.M() * (1 - std::cos(pi * (node + 0.5) / nodes)) - 0.5;
}

void ChannelMatrix::lagrange_weights(double row, int nodes, float* weights) const
{
    for (int j = 0; j < nodes; ++j) {
        double weight = 1;
        for (int other = 0; other < nodes; ++other)
            if (other != j)
                weight *=
                    (row - node_row(other, nodes)) / (node_row(j, nodes) - node_row(other, nodes));
        weights[j] = static_cast<float>(weight);
    }
}

void ChannelMatrix::set_curves(const cfloat* values, int nodes, int first_delay, int taps)
{
    require(nodes >= 1 && nodes <= max_nodes, "a curve has ", nodes, " nodes: use 1 to ",
            max_nodes);
    reshape(first_delay, taps);
    const int N = frame_.N();
    const int rows = frame_.M() + (frame_.pads_with_zeros() ? frame_.prefix_len() : 0);
    std::vector<float>& weights = row_weights_[nodes];
    if (weights.empty()) {
        weights.resize(static_cast<size_t>(rows) * nodes);
        for (int l = 0; l < rows; ++l)
            lagrange_weights(l, nodes, &weights[ptrdiff_t{l} * nodes]);
    }
    const int curves = taps * nodes;
    slot_values_.resize(static_cast<size_t>(gains_.groups()) * curves);
    load_curves(values, curves, N, slot_values_.data());
    double energy = 0;
    expand_curves(slot_values_.data(), weights.data(), nodes, {0, frame_.M()}, gains_, &energy);
    curve_nodes_ = nodes;
    finish(energy, [&](int row, int slot, int d) {
        cfloat sum;
        for (int j = 0; j < nodes; ++j)
            sum += weights[row * nodes + j] * values[(d * nodes + j) * N + slot];
        return sum;
    });
}

} // namespace gr::otfs::kernel
