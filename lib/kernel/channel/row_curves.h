// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Polynomials along the rows of each slot, given by their values at a few nodes.
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// Enough for the product of two of a channel's curves.
constexpr int most_curve_nodes = 2 * ChannelMatrix::max_nodes;

/// packs[group * count + i] takes the group's slots of values[i * slots + n].
void load_curves(const cfloat* values, int count, int slots, Pack* packs);
void store_curves(const Pack* packs, int count, int slots, cfloat* values);

/// out(rows.first + l, n, d) = sum_j row_weights[l * nodes + j] * values[(group * depth + d) *
/// nodes + j]
///
/// The nodes must lie symmetrically about the middle of `rows`, and only the weights up to there
/// are read. `values` is used up. The results' summed power is added to `energy`, unless that is
/// null. With `layers`, so many rows of `out` count as one, whose depth is that of all.
void expand_curves(Pack* values, const float* row_weights, int nodes, RowRange rows, SlotArray& out,
                   double* energy, int layers = 1);

/// Picks `nodes` of `count` rows, and gives their weights for expand_curves(), at the middles of so
/// many equal `steps`. The first two numbers are odd, and there are at least 3 nodes and 7 rows for
/// each.
void choose_node_rows(int count, int nodes, int steps, std::vector<int>& node_rows,
                      std::vector<float>& row_weights);

} // namespace gr::otfs::kernel
