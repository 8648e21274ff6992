// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/polynomials.h"

namespace gr::otfs::kernel {

/// The trellis of a convolutional code that starts and ends in state 0, before puncturing.
///
/// A branch is the register's memory + 1 bits, newest highest: it leaves the state in its low bits
/// and enters the state in its high bits. Its label has a column for each output, and a last one
/// for the input.
struct Trellis {
    explicit Trellis(const Polynomials& code);

    /// From k bits to outputs * (k + memory).
    void encode(const uint8_t* bits, int k, uint8_t* coded) const;

    /// One of the two branches that a recursion merges at each state, laid out for SIMD lanes.
    struct Arrivals {
        /// The state at the other end.
        std::vector<int32_t> origins;
        /// (outputs, row), each 0 or 1.
        std::vector<float> bits;
    };

    struct LabelClass {
        unsigned label;
        std::vector<int> branches;
    };

    int memory;
    int outputs;
    int states;
    /// The states, repeated if they would not fill a vector.
    int row;
    std::vector<unsigned> labels;
    std::vector<LabelClass> classes;
    Arrivals forward[2];
    Arrivals backward[2];
};

/// The algorithm of Bahl, Cocke, Jelinek and Raviv (1974) in the log domain.
struct Bcjr {
    /// The most states times steps, which bounds the working space to 512 MB.
    static constexpr int64_t max_nodes = int64_t{1} << 26;

    static void check_size(const Trellis& trellis, int k);

    /// From outputs * (k + memory) LLRs, fills the columns whose bits are set in `wanted`.
    void run(const Trellis& trellis, const float* llrs, int k, unsigned wanted);

    /// Leaves the correction out of log(exp(a) + exp(b)) = max(a, b) + correction.
    bool max_log = false;
    /// At each step: the extrinsic LLR of each output, and last the posterior LLR of the input.
    std::vector<float> columns[Polynomials::max_outputs + 1];
    std::vector<float> workspace;
};

} // namespace gr::otfs::kernel
