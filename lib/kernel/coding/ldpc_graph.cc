// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/ldpc_graph.h"

#include "kernel/coding/ldpc_tables.h"
#include "kernel/core/integers.h"

#include <algorithm>

namespace gr::otfs::kernel {
namespace {

struct Lifting {
    int Z;
    int set;
};

/// The smallest size of table 5.3.2-1 that is at least `least`.
Lifting lifting_from(int least)
{
    constexpr int smallest_of_set[] = {2, 3, 5, 7, 9, 11, 13, 15};
    Lifting best = {LdpcGraph::largest_lifting, 1};
    for (int set = 0; set < 8; ++set) {
        int Z = smallest_of_set[set];
        while (Z < least)
            Z *= 2;
        if (Z < best.Z)
            best = {Z, set};
    }
    return best;
}

/// Clause 7.2.2.
int standard_base_graph(int k, int n)
{
    const double rate = static_cast<double>(k) / n;
    return k <= 292 || (k <= 3824 && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
}

/// K_b of clause 5.2.2, for base graph 2.
int columns_to_fill(int k)
{
    if (k > 560)
        return k > 640 ? 10 : 9;
    return k > 192 ? 8 : 6;
}

} // namespace

LdpcGraph::LdpcGraph(int k, int n, int base_graph)
{
    require(k >= 1 && k < n && n <= (1 << 30), "an LDPC code cannot have k = ", k, " and n = ", n);
    const bool first = (base_graph == 0 ? standard_base_graph(k, n) : base_graph) == 1;
    message_columns = first ? 22 : 10;
    blocks = units_for(k, message_columns * largest_lifting);
    const int longest = share(k, 0);
    const Lifting lifting = lifting_from(units_for(longest, first ? 22 : columns_to_fill(k)));
    Z = lifting.Z;

    // It takes three columns of parity bits to recover the punctured ones, even without noise.
    const int punctured = punctured_columns * Z;
    const int least = std::max(k - blocks * punctured, 0) + blocks * (3 * Z) + blocks - 1;
    require(n >= least, "the LDPC code needs at least ", least, " bits for k = ", k, ", but n is ",
            n, ": raise n or lower k");

    const int most_parity = share(n, 0) - std::max(k / blocks - punctured, 0);
    rows.resize(std::clamp(units_for(most_parity, Z), core_rows, first ? 46 : 42));
    const auto lift = [&](const auto& table) {
        for (const BaseGraphEntry& entry : table) {
            const bool filler = entry.column < message_columns && entry.column * Z >= longest;
            if (entry.row < rows.size() && !filler)
                rows[entry.row].push_back({entry.column, entry.shifts[lifting.set] % Z});
        }
    };
    if (first)
        lift(base_graph_1);
    else
        lift(base_graph_2);
}

} // namespace gr::otfs::kernel
