// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/pulse_shaping.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/link/pulse_shaping.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/in_register-inl.h"
#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr int tile_vectors = 2;
constexpr ptrdiff_t lanes = width;
constexpr ptrdiff_t tile = tile_vectors * lanes;
/// The symbols whose parts are split at a time, which stay in the first cache.
constexpr ptrdiff_t piece = 512;
static_assert(tile + width <= shaping_slack && piece % tile == 0);

HWY_INLINE Complexes limited(const Complexes& value, float peak)
{
    const Floats high = hn::Set(df, peak);
    const Floats low = hn::Neg(high);
    return {hn::Min(hn::Max(value.re, low), high), hn::Min(hn::Max(value.im, low), high)};
}

/// Stores `count` values, or a whole vector if there is room for more, `step` samples apart.
HWY_INLINE void scatter(const Complexes& value, cfloat* samples, ptrdiff_t step, ptrdiff_t count)
{
    cfloat values[width];
    store(value, values, width);
    for (ptrdiff_t i = 0; i < std::min(count, lanes); ++i)
        samples[i * step] = values[i];
}

/// Stores two neighbouring phases of a vector of symbols, of which `count` are left.
HWY_INLINE void store_phases(const Complexes& early, const Complexes& late, int phases,
                             ptrdiff_t count, cfloat* samples)
{
    if (HWY_LIKELY(phases == 2 && count >= width)) {
        hn::StoreInterleaved4(early.re, early.im, late.re, late.im, df,
                              reinterpret_cast<float*>(samples));
    } else {
        scatter(early, samples, phases, count);
        scatter(late, samples + 1, phases, count);
    }
}

/// Makes two phases of a tile, which share the loads. `count` symbols are left from its start.
HWY_INLINE void shape_tile(const PulsePhases& phases, int phase, const float* re, const float* im,
                           ptrdiff_t count, float peak, cfloat* samples)
{
    const float* const rows = phases.rows + ptrdiff_t{phase} * pulse_taps;
    Complexes early[tile_vectors] = {zeros(), zeros()};
    Complexes late[tile_vectors] = {zeros(), zeros()};
    for (ptrdiff_t j = 0; j < pulse_taps; ++j) {
        const Floats early_tap = hn::Set(df, rows[j]);
        const Floats late_tap = hn::Set(df, rows[pulse_taps + j]);
        for (int v = 0; v < tile_vectors; ++v) {
            const Complexes x = {in_register(hn::LoadU(df, re + v * lanes + j)),
                                 in_register(hn::LoadU(df, im + v * lanes + j))};
            early[v] = scale_add(x, early_tap, early[v]);
            late[v] = scale_add(x, late_tap, late[v]);
        }
    }
    // A loop here would not be unrolled, and would keep the sums in memory.
    store_phases(limited(early[0], peak), limited(late[0], peak), phases.count, count,
                 samples + phase);
    if (count > lanes)
        store_phases(limited(early[1], peak), limited(late[1], peak), phases.count, count - lanes,
                     samples + lanes * phases.count + phase);
}

void shape_pulses(const PulsePhases& phases, const cfloat* symbols, ptrdiff_t count, float peak,
                  cfloat* samples)
{
    HWY_ALIGN float re[piece + pulse_taps + width];
    HWY_ALIGN float im[piece + pulse_taps + width];
    for (ptrdiff_t first = 0; first < count; first += piece) {
        const ptrdiff_t left = count - first;
        const ptrdiff_t made = std::min(piece, (left + tile - 1) / tile * tile);
        for (ptrdiff_t i = 0; i < made + pulse_taps - 1; i += width) {
            const Complexes value = load(symbols + first + i, width);
            hn::Store(value.re, df, re + i);
            hn::Store(value.im, df, im + i);
        }
        // With an odd number of phases, the last pair overlaps the one before it.
        for (ptrdiff_t i = 0; i < made; i += tile)
            for (int phase = 0; phase < phases.count; phase += 2)
                shape_tile(phases, std::min(phase, phases.count - 2), re + i, im + i, left - i,
                           peak, samples + (first + i) * phases.count);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(shape_pulses);

void shape_pulses(const PulsePhases& phases, const cfloat* symbols, ptrdiff_t count, float peak,
                  cfloat* samples)
{
    HWY_DYNAMIC_DISPATCH(shape_pulses)(phases, symbols, count, peak, samples);
}

} // namespace gr::otfs::kernel
#endif
