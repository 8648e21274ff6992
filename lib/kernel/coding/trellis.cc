// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/trellis.h"

#include <gnuradio/otfs/kernel/waveform/slot_array.h>

#include <algorithm>

namespace gr::otfs::kernel {

Trellis::Trellis(const Polynomials& code)
    : memory(code.memory()), outputs(code.outputs()), states(1 << memory),
      row(std::max<int>(states, Pack::lanes))
{
    std::map<unsigned, std::vector<int>> by_label;
    for (int branch = 0; branch < 2 * states; ++branch) {
        unsigned label = __builtin_parity(branch & code.feedback) << outputs;
        for (int j = 0; j < outputs; ++j)
            label |= __builtin_parity(branch & code.generators[j]) << j;
        labels.push_back(label);
        by_label[label].push_back(branch);
    }
    for (auto& [label, branches] : by_label)
        classes.push_back({label, std::move(branches)});

    const auto add = [&](Arrivals& arrivals, int lane, int branch, int origin) {
        arrivals.origins.push_back(origin);
        arrivals.bits.resize(static_cast<size_t>(outputs) * row);
        for (int j = 0; j < outputs; ++j)
            arrivals.bits[j * row + lane] = static_cast<float>(labels[branch] >> j & 1);
    };
    for (int side = 0; side < 2; ++side)
        for (int lane = 0; lane < row; ++lane) {
            const int entering = 2 * (lane % states) + side;
            const int leaving = lane % states + side * states;
            add(forward[side], lane, entering, entering % states);
            add(backward[side], lane, leaving, leaving / 2);
        }
}

void Trellis::encode(const uint8_t* bits, int k, uint8_t* coded) const
{
    unsigned state = 0;
    for (int step = 0; step < k + memory; ++step) {
        // The tail feeds zeros to the register, whatever input that takes.
        const unsigned newest = step < k ? (bits[step] ^ labels[state] >> outputs) & 1U : 0;
        const unsigned branch = state | newest << memory;
        const unsigned label = labels[branch];
        for (int j = 0; j < outputs; ++j)
            *coded++ = label >> j & 1;
        state = branch >> 1;
    }
}

void Bcjr::check_size(const Trellis& trellis, int k)
{
    const int64_t longest = max_nodes / trellis.row - trellis.memory;
    require(k <= longest, "k = ", k, " is too long for the BCJR decoder of a code with memory ",
            trellis.memory, ": use at most ", longest);
}

} // namespace gr::otfs::kernel
