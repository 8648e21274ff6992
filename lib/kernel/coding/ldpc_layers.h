// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/ldpc_graph.h"

#include <hwy/aligned_allocator.h>

namespace gr::otfs::kernel {

/// The state of layered message passing on one code block, with a row's Z checks in the SIMD lanes.
///
/// A column of beliefs is followed by a copy of its start, so that a vector can be read from any
/// place in it. A layer writes its results to spare columns, still rotated, and the old ones become
/// spare. Lanes past Z repeat the first checks exactly, and so no loop needs a tail or a mask. The
/// rotations are the same in every iteration, so the places to read from are worked out once.
///
/// Beliefs and messages have 16 bits, or else they are bytes in the first half of the same arrays.
/// Bytes take half the time, and correct as well.
struct LdpcLayers {
    /// The steps of a 16-bit belief in one unit of LLR. Beliefs are positive for a zero.
    static constexpr float steps_per_llr = 44;
    /// Thirty messages and a filler bit's certainty add up to less than 2^15: nothing overflows.
    static constexpr int16_t largest_message = 1000;
    static constexpr int16_t certain = 2500;
    /// Below the largest message, so that one check can overrule the channel.
    static constexpr int16_t largest_input = 900;
    /// A byte's step, in those steps, and its limits. The difference of two messages must fit one.
    static constexpr int byte_step = 8;
    static constexpr int8_t largest_byte_message = 63;
    static constexpr int8_t largest_byte_input = 57;
    static constexpr int largest_degree = 19;
    static constexpr int most_lanes = 32;

    struct Column {
        /// Between iterations, entry i is the belief in bit (i + rotation) % Z.
        int16_t* beliefs;
        int rotation;
    };

    explicit LdpcLayers(const LdpcGraph& graph);

    /// Writes a column's Z beliefs in the order of its bits, in 16 bits.
    void read(int column, int16_t* beliefs) const;

    /// Starts on a block from Z inputs for each column.
    void start(const int16_t* inputs, bool in_bytes);
    /// Goes on in 16 bits, with the same inputs as they were before rounding.
    void widen(const int16_t* inputs);
    /// Updates each row once.
    void iterate();
    /// The same with a magnitude of its own for each message: slower, and truer for weak ones.
    /// It needs 16 bits.
    void refine();
    /// Counts the checks that fail or that take an undecided bit, but stops once past `enough`.
    int failed_checks(int enough) const;
    /// The total belief in the punctured bits. They are in most checks and know only what those
    /// say.
    int confidence() const;

    int Z;
    bool has_bytes = false;
    /// Z, rounded up to whole vectors.
    ptrdiff_t stride;
    ptrdiff_t edges = 0;
    std::vector<LdpcGraph::Row> rows;
    std::vector<Column> columns;
    int16_t* spares[largest_degree];
    /// For each row, each `most_lanes` of its checks and each edge: where in the column the first
    /// of those checks finds its bit, when the row is updated and between iterations.
    std::vector<uint16_t> update_places;
    std::vector<uint16_t> check_places;
    /// Where the row in hand writes each edge's column. It reads from `spares`.
    int16_t* targets[largest_degree] = {};
    /// From checks to bits, in the order of their use.
    hwy::AlignedFreeUniquePtr<int16_t[]> messages;
    hwy::AlignedFreeUniquePtr<int16_t[]> storage;
};

/// Adds LLRs to `sums`, with NaN as zero and no more than `max_llr`. Returns their total magnitude.
float add_llrs(const float* llrs, int count, float* sums);

/// Turns LLRs times `gain` into beliefs, with NaN as zero.
void quantise_llrs(const float* llrs, int count, float gain, int16_t* beliefs);

/// Rounds a half away from zero, so that neither bit is favoured. A filler bit stays the surest.
void round_to_bytes(const int16_t* inputs, int count, int8_t* bytes);

} // namespace gr::otfs::kernel
