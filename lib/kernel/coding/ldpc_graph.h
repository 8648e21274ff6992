// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// The part of a lifted base graph of TS 38.212, 5.3.2, that a code of k bits in n uses, and the
/// cut into code blocks, which all share it. A column is Z bits, and a row Z parity checks.
struct OTFS_API LdpcGraph {
    /// Check i of the row takes bit (i + shift) % Z of the column.
    struct Edge {
        int column;
        int shift;
    };
    using Row = std::vector<Edge>;

    static constexpr int largest_lifting = 384;
    /// The first columns are never sent.
    static constexpr int punctured_columns = 2;
    /// The first rows share their parity columns. Each later row has one of its own.
    static constexpr int core_rows = 4;

    /// `base_graph` is 1 or 2, or 0 for the choice of clause 7.2.2.
    LdpcGraph(int k, int n, int base_graph = 0);

    int columns() const { return message_columns + static_cast<int>(rows.size()); }

    /// A block's part of `total` bits. The first blocks take what is left over.
    int share(int total, int block) const
    {
        return total / blocks + (block < total % blocks ? 1 : 0);
    }

    int blocks;
    int Z;
    int message_columns;
    /// Edges are in the order of their columns. There are none to columns of filler bits alone, and
    /// no rows whose own parity bits are never sent: neither tells the decoder anything.
    std::vector<Row> rows;
};

} // namespace gr::otfs::kernel
