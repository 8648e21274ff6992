// SPDX-License-Identifier: GPL-3.0-or-later
// A state holds the last six bits with the newest highest, so states 2j and 2j + 1 lead to states
// j and j + 32. Both generators tap the newest and the oldest bit, and so the four branches of such
// a butterfly share one metric, up to its sign.
#include "kernel/coding/viterbi.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coding/viterbi.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void viterbi_decode(const float* llrs, int k, std::vector<uint8_t>& decisions, uint8_t* bits)
{
    constexpr int states = 1 << viterbi_memory;
    constexpr int half = states / 2;
    constexpr ptrdiff_t vector_bytes = (width + 7) / 8;
    constexpr ptrdiff_t step_bytes = states / width * vector_bytes;
    const ptrdiff_t steps = k + viterbi_memory;
    decisions.resize(steps * step_bytes + 8); // StoreMaskBits may write 8 bytes

    HWY_ALIGN float signs[2][half];
    for (int output = 0; output < 2; ++output)
        for (unsigned j = 0; j < half; ++j)
            signs[output][j] = __builtin_parity(2 * j & viterbi_generators[output]) != 0 ? 1 : -1;

    HWY_ALIGN float metrics[2][states];
    std::fill_n(metrics[0], states, -1e30F);
    metrics[0][0] = 0;
    for (ptrdiff_t step = 0; step < steps; ++step) {
        const float* before = metrics[step % 2];
        float* after = metrics[1 - step % 2];
        uint8_t* chose_odd = &decisions[step * step_bytes];
        // Relative to state 0, the metrics stay small enough to keep their precision.
        const Floats level = hn::Set(df, before[0]);
        for (ptrdiff_t j = 0; j < half; j += width) {
            Floats even;
            Floats odd;
            hn::LoadInterleaved2(df, before + 2 * j, even, odd);
            const Floats branch =
                hn::MulAdd(hn::Load(df, signs[0] + j), hn::Set(df, llrs[2 * step]),
                           hn::Mul(hn::Load(df, signs[1] + j), hn::Set(df, llrs[2 * step + 1])));
            const auto select = [&](Floats from_even, Floats from_odd, ptrdiff_t state) HWY_ATTR {
                hn::Store(hn::Sub(hn::Max(from_even, from_odd), level), df, after + state);
                hn::StoreMaskBits(df, hn::Gt(from_odd, from_even),
                                  chose_odd + state / width * vector_bytes);
            };
            select(hn::Add(even, branch), hn::Sub(odd, branch), j);
            select(hn::Sub(even, branch), hn::Add(odd, branch), j + half);
        }
    }

    unsigned state = 0;
    for (ptrdiff_t step = steps - 1; step >= 0; --step) {
        if (step < k)
            bits[step] = static_cast<uint8_t>(state / half);
        const unsigned lane = state % width;
        const unsigned byte =
            decisions[step * step_bytes + state / width * vector_bytes + lane / 8];
        state = (state % half) * 2 + ((byte >> (lane % 8)) & 1);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(viterbi_decode);

void viterbi_decode(const float* llrs, int k, std::vector<uint8_t>& decisions, uint8_t* bits)
{
    HWY_DYNAMIC_DISPATCH(viterbi_decode)(llrs, k, decisions, bits);
}

} // namespace gr::otfs::kernel
#endif
