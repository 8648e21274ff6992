// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/levels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sync/levels.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void measure_runs(const cfloat* symbols, int runs, Level* levels)
{
    for (int run = 0; run < runs; ++run, symbols += Level::symbols) {
        Complexes sum = zeros();
        Floats energy = hn::Zero(df);
        for (int i = 0; i < Level::symbols; i += width) {
            const Complexes value = load_unordered(symbols + i);
            sum = add(sum, value);
            energy = hn::Add(energy, norm(value));
        }
        constexpr float share = 1.0F / Level::symbols;
        const float re = sum_of(sum.re) * share;
        const float im = sum_of(sum.im) * share;
        const float total = sum_of(energy) * share;
        const float power = total - (re * re + im * im);
        const bool is_silent = !(power > 1e-5F * total && power > 1e-35F);
        levels[run] = is_silent ? Level{} : Level{{re, im}, power};
    }
}

void shift_and_scale(const cfloat* symbols, cfloat mean, float gain, cfloat* out, int count)
{
    for (int i = 0; i < count; i += width)
        store_unordered(
            scale(subtract(load_unordered(symbols + i), broadcast(mean)), hn::Set(df, gain)),
            out + i);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(measure_runs);
HWY_EXPORT(shift_and_scale);

void measure_levels(const cfloat* symbols, int runs, Level* levels)
{
    HWY_DYNAMIC_DISPATCH(measure_runs)(symbols, runs, levels);
}

bool are_even(const Level* levels, int runs)
{
    float lowest = levels[0].power;
    float highest = lowest;
    for (int run = 1; run < runs; ++run) {
        lowest = std::min(lowest, levels[run].power);
        highest = std::max(highest, levels[run].power);
    }
    return highest <= Level::jump * lowest;
}

void apply_levels(const cfloat* symbols, const Level* levels, int runs, bool even, cfloat* out)
{
    const int pooled = even ? runs : 1;
    const float share = 1 / static_cast<float>(pooled);
    const int count = pooled * Level::symbols;
    for (int first = 0; first < runs; first += pooled, symbols += count, out += count) {
        Level level;
        for (int run = first; run < first + pooled; ++run)
            level.mean += levels[run].mean * share;
        for (int run = first; run < first + pooled; ++run)
            level.power += (levels[run].power + std::norm(levels[run].mean - level.mean)) * share;
        if (level.power > 0) {
            HWY_DYNAMIC_DISPATCH(shift_and_scale)
            (symbols, level.mean, 1 / std::sqrt(level.power), out, count);
        } else {
            std::fill_n(out, count, cfloat());
        }
    }
}

} // namespace gr::otfs::kernel
#endif
