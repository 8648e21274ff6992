// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/hypothesis.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

void conjugate(cfloat* symbols, int count)
{
    std::transform(symbols, symbols + count, symbols, [](cfloat x) { return std::conj(x); });
}

} // namespace

const cfloat* Hypothesis::applied(const Frame& frame, const cfloat* symbols,
                                  std::vector<cfloat>& room) const
{
    if (!mirrored && shift == 0)
        return symbols;
    room.assign(symbols, symbols + frame.length());
    if (mirrored)
        conjugate(room.data(), frame.length());
    if (shift != 0)
        rotate_samples(room.data(), 0, -shift / frame.pilot_interval(), frame.length());
    return room.data();
}

void Hypothesis::undo(const Frame& frame, cfloat* symbols) const
{
    if (shift != 0)
        rotate_samples(symbols, 0, shift / frame.pilot_interval(), frame.length());
    if (mirrored)
        conjugate(symbols, frame.length());
}

std::vector<double> doubtful_cycles(const Frame& frame, double found, double most)
{
    std::vector<double> shifts;
    const auto add = [&](double cycles) {
        for (const double shift : {cycles, -cycles})
            if (std::abs(found + shift) <= most + 1)
                shifts.push_back(shift);
    };
    if (frame.pilot().kind == PilotKind::comb)
        return {1, -1};
    if (frame.pilot().kind == PilotKind::spread) {
        add(1);
        const double alias =
            std::round(1.0 * frame.pilot_interval() / frame.pilot().taps / frame.layers());
        for (const double cycles : {alias, alias - 1, alias + 1})
            add(cycles);
        return shifts;
    }
    constexpr size_t most_shifts = 24;
    for (int cycles = 1; cycles <= 2 * most + 1 && shifts.size() < most_shifts; ++cycles)
        add(cycles);
    return shifts;
}

} // namespace gr::otfs::kernel
