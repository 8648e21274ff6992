// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/coding/code.h>

#include <optional>

namespace gr::otfs::kernel {

/// A convolutional code whose output j is the input times generators[j] / feedback. Polynomials
/// have memory() + 1 bits, of which the highest is the coefficient of D^0.
struct Polynomials {
    static constexpr int max_memory = 10;
    static constexpr int max_outputs = 8;

    std::vector<unsigned> generators;
    /// 1 << memory() for a feed-forward code.
    unsigned feedback = 0;
    /// Repeats over the outputs in the order in which they are made. A '0' drops one.
    std::string puncture;

    int memory() const { return 31 - __builtin_clz(feedback); }
    int outputs() const { return static_cast<int>(generators.size()); }
};

/// Empty unless the code is convolutional.
OTFS_API std::optional<Polynomials> polynomials_of(const Code& code);

} // namespace gr::otfs::kernel
