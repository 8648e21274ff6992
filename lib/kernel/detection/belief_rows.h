// SPDX-License-Identifier: GPL-3.0-or-later
// The sum-product algorithm on one row of a SparseGraph, with a Doppler bin in each SIMD lane.
#pragma once

#include "kernel/detection/sparse_graph.h"

namespace gr::otfs::kernel {

/// How many of a cell's strongest edges have their symbols enumerated. The other edges count as
/// Gaussian interference.
struct Enumeration {
    /// For the messages along these edges themselves. At least 1.
    int joint;
    /// For the message along a weaker edge, which is enumerated with them. Less than `joint`.
    int beside;
};

/// The numbers in a message: one for each point, or one log ratio where that has a closed form.
inline ptrdiff_t message_size(const std::vector<cfloat>& points, Enumeration enumeration,
                              bool damped)
{
    const bool opposite = points.size() == 2 && points[0] == -points[1];
    const bool pairs = enumeration.joint == 2 && enumeration.beside == 1 && !damped;
    return opposite && (enumeration.joint == 1 || pairs) ? 1
                                                         : static_cast<ptrdiff_t>(points.size());
}

/// A row's beliefs as one log ratio each. They stay in the order of the cells that wrote them last,
/// so no update has to rotate them.
struct SignBeliefs {
    /// Entry k is of symbol k - shift. The start follows again after the last.
    float* ratios;
    float* spare;
    int shift;

    static void repeat_start(float* line, int N)
    {
        for (int k = 0; k < Pack::lanes; ++k)
            line[N + k] = line[k];
    }
};

struct RowUpdate {
    const SparseGraph& graph;
    const std::vector<cfloat>& points;
    int N;
    int row;
    Enumeration enumeration;
    /// The weight of the new probabilities against `sent`.
    float damping;
    /// [source row][point][stride]: the symbols' log posteriors, up to a constant.
    float* beliefs;
    /// In their place where a message is one number, for each source row.
    SignBeliefs* signs;
    /// [vector of cells][edge][message_size()][lane], or with `signs` [edge][cell]: this row's log
    /// messages to the symbols.
    float* messages;
    /// Likewise, the probabilities or mean signs that the symbols last sent. Null without damping.
    float* sent;
    /// [edge][point][stride]: room for the changes of the messages.
    float* changes;
    std::vector<Pack>& scratch;
};

float update_factors(const RowUpdate& update);
float update_signs(const RowUpdate& update);

/// Renews the messages of a received row, and the beliefs with them. Returns the summed variance
/// of the interference that it saw.
inline float update_row(const RowUpdate& update)
{
    return update.signs != nullptr ? update_signs(update) : update_factors(update);
}

/// Turns the beliefs[point][stride] of `count` symbols into posteriors. `out.means` must be set.
void read_beliefs(const Constellation& constellation, const float* beliefs, int stride, int count,
                  const DemapOutputs& out);

} // namespace gr::otfs::kernel
