// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/row_curves.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/row_curves.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/blocking-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void load_curves(const cfloat* values, int count, int slots, Pack* packs)
{
    for (int n = 0; n < slots || n % Pack::lanes != 0; n += width)
        for (ptrdiff_t i = 0; i < count; ++i)
            store(n < slots ? load(values + i * slots + n, slots - n) : zeros(),
                  packs[ptrdiff_t{n / Pack::lanes} * count + i], n % Pack::lanes);
}

void store_curves(const Pack* packs, int count, int slots, cfloat* values)
{
    for (int n = 0; n < slots; n += width)
        for (ptrdiff_t i = 0; i < count; ++i)
            store(load(packs[ptrdiff_t{n / Pack::lanes} * count + i], n % Pack::lanes),
                  values + i * slots + n, slots - n);
}

/// A row and its mirror image are the sum and the difference of a curve's even and odd parts, which
/// halves the work. The first nodes of `parts` hold the even part, and the last ones the odd part.
struct MirroredCurves {
    const Pack* parts;
    const float* row_weights;
    int nodes;
    int depth;
    Pack* out;
    int rows;
    double* energy;

    template <int Pairs>
    HWY_INLINE void expand(int first) const
    {
        float weights[most_curve_nodes][Pairs] = {};
        for (int p = 0; p < Pairs; ++p) {
            const float* own = row_weights + ptrdiff_t{first + p} * nodes;
            for (int j = 0, mirror = nodes - 1; j <= mirror; ++j, --mirror) {
                weights[mirror][p] = 0.5F * (own[j] - own[mirror]);
                weights[j][p] = 0.5F * (own[j] + own[mirror]);
            }
        }
        Pack* near = out + ptrdiff_t{first} * depth;
        Pack* far = out + ptrdiff_t{rows - 1 - first} * depth;
        Floats power = hn::Zero(df);
        for (int d = 0; d < depth; ++d) {
            const Pack* curve = parts + ptrdiff_t{d} * nodes;
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                Complexes even[Pairs];
                Complexes odd[Pairs];
                sum_nodes<Pairs>(curve, weights, 0, (nodes + 1) / 2, lane, even);
                sum_nodes<Pairs>(curve, weights, (nodes + 1) / 2, nodes, lane, odd);
                OTFS_UNROLLED
                for (ptrdiff_t p = 0; p < Pairs; ++p) {
                    store(add(even[p], odd[p]), near[p * depth + d], lane);
                    store(subtract(even[p], odd[p]), far[d - p * depth], lane);
                }
                if (energy != nullptr) {
                    Floats sum = hn::Zero(df);
                    OTFS_UNROLLED
                    for (int p = 0; p < Pairs; ++p)
                        sum = hn::Add(sum, hn::Add(norm(even[p]), norm(odd[p])));
                    power = hn::Add(power, sum);
                }
            }
            OTFS_UNROLLED
            for (ptrdiff_t p = 0; p < Pairs; ++p) {
                prefetch(near, ptrdiff_t{Pairs} * (depth + d) + p);
                prefetch(far, depth - 1 - ptrdiff_t{Pairs} * (depth + d) - p);
            }
        }
        if (energy != nullptr)
            *energy += (near == far ? 1.0 : 2.0) * sum_of(power);
    }

    template <int Pairs>
    static HWY_INLINE void sum_nodes(const Pack* curve, const float (*weights)[Pairs], int first,
                                     int end, int lane, Complexes* sums)
    {
        OTFS_UNROLLED
        for (int p = 0; p < Pairs; ++p)
            sums[p] = zeros();
        for (int j = first; j < end; ++j) {
            const Complexes value = load_once(curve[j], lane);
            OTFS_UNROLLED
            for (int p = 0; p < Pairs; ++p)
                sums[p] = scale_add(value, hn::Set(df, weights[j][p]), sums[p]);
        }
    }
};

void expand_curves(Pack* values, const float* row_weights, int nodes, RowRange rows, SlotArray& out,
                   double* energy, int layers)
{
    constexpr int block = many_registers ? 4 : 3;
    const int depth = layers * out.depth();
    for (int group = 0; group < out.groups(); ++group) {
        Pack* parts = values + ptrdiff_t{group} * depth * nodes;
        for (Pack* curve = parts; curve != parts + ptrdiff_t{depth} * nodes; curve += nodes) {
            for (int j = 0; j < nodes / 2; ++j) {
                for (int lane = 0; lane < Pack::lanes; lane += width) {
                    const Complexes early = load(curve[j], lane);
                    const Complexes late = load(curve[nodes - 1 - j], lane);
                    store(add(early, late), curve[j], lane);
                    store(subtract(early, late), curve[nodes - 1 - j], lane);
                }
            }
        }
        const MirroredCurves curves = {
            parts,      row_weights, nodes, depth, out.at(group, layers * rows.first),
            rows.count, energy};
        int first = 0;
        for (; first + block <= rows.count / 2; first += block)
            curves.expand<block>(first);
        for (; 2 * first < rows.count; ++first)
            curves.expand<1>(first);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(load_curves);
HWY_EXPORT(store_curves);
HWY_EXPORT(expand_curves);

void load_curves(const cfloat* values, int count, int slots, Pack* packs)
{
    HWY_DYNAMIC_DISPATCH(load_curves)(values, count, slots, packs);
}

void store_curves(const Pack* packs, int count, int slots, cfloat* values)
{
    HWY_DYNAMIC_DISPATCH(store_curves)(packs, count, slots, values);
}

void expand_curves(Pack* values, const float* row_weights, int nodes, RowRange rows, SlotArray& out,
                   double* energy, int layers)
{
    HWY_DYNAMIC_DISPATCH(expand_curves)(values, row_weights, nodes, rows, out, energy, layers);
}

void choose_node_rows(int count, int nodes, int steps, std::vector<int>& node_rows,
                      std::vector<float>& row_weights)
{
    // Close to Chebyshev's extrema, interpolation hardly magnifies the nodes' rounding errors.
    const int middle = count / 2;
    node_rows.resize(nodes);
    for (int j = 0; j <= nodes / 2; ++j) {
        const auto distance =
            static_cast<int>(std::lround(middle * std::cos(pi * j / (nodes - 1))));
        node_rows[j] = middle - distance;
        node_rows[nodes - 1 - j] = middle + distance;
    }
    // Lagrange's weight of node j is the product of the distances to all other nodes, normalised.
    std::array<double, most_curve_nodes> normalisers = {};
    for (int j = 0; j < nodes; ++j) {
        double product = 1;
        for (int other = 0; other < nodes; ++other)
            product *= other == j ? 1 : node_rows[j] - node_rows[other];
        normalisers[j] = 1 / product;
    }
    row_weights.resize(static_cast<size_t>(steps / 2 + 1) * nodes);
    for (int step = 0; step <= steps / 2; ++step) {
        const double l = (step + 0.5) * count / steps - 0.5;
        std::array<double, most_curve_nodes> earlier = {1};
        for (int j = 1; j < nodes; ++j)
            earlier[j] = earlier[j - 1] * (l - node_rows[j - 1]);
        double later = 1;
        for (int j = nodes - 1; j >= 0; --j) {
            row_weights[step * nodes + j] = static_cast<float>(earlier[j] * later * normalisers[j]);
            later *= l - node_rows[j];
        }
    }
}

} // namespace gr::otfs::kernel
#endif
