// SPDX-License-Identifier: GPL-3.0-or-later
// From beliefs to LLRs, means and decisions.
#include "kernel/detection/belief_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/belief_posteriors.cc"
#include <hwy/foreach_target.h>

#include "kernel/detection/belief_ops-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// The log of the summed exp(beliefs) of the points whose label & mask is `value`.
HWY_INLINE Floats log_sum(const float* beliefs, ptrdiff_t stride, int size, int mask, int value)
{
    Floats best = hn::LoadU(df, beliefs + value * stride);
    if (size == 2)
        return best;
    for (int i = 0; i < size; ++i)
        if ((i & mask) == value)
            best = hn::Max(best, hn::LoadU(df, beliefs + i * stride));
    Floats sum = hn::Zero(df);
    for (int i = 0; i < size; ++i)
        if ((i & mask) == value)
            sum = hn::Add(sum, weight_of(hn::LoadU(df, beliefs + i * stride), best));
    return hn::Add(best, hn::Log(df, sum));
}

void read_beliefs(const Constellation& constellation, const float* beliefs, int stride, int count,
                  const DemapOutputs& out)
{
    const std::vector<cfloat>& points = constellation.points();
    const auto size = static_cast<int>(points.size());
    const int bits = constellation.bits_per_symbol();
    for (int k = 0; k < count; k += width) {
        const int used = std::min(width, count - k);
        Floats best = hn::Set(df, -3e38F);
        Complexes decision = zeros();
        for (int i = 0; i < size; ++i) {
            const Floats belief = hn::LoadU(df, beliefs + ptrdiff_t{i} * stride + k);
            const auto better = hn::Gt(belief, best);
            const Complexes point = broadcast(points[i]);
            decision = {hn::IfThenElse(better, point.re, decision.re),
                        hn::IfThenElse(better, point.im, decision.im)};
            best = hn::Max(best, belief);
        }
        Floats total = hn::Zero(df);
        Complexes sum = zeros();
        for (int i = 0; i < size; ++i) {
            const Floats weight =
                decay(hn::Sub(hn::LoadU(df, beliefs + ptrdiff_t{i} * stride + k), best));
            total = hn::Add(total, weight);
            sum = scale_add(broadcast(points[i]), weight, sum);
        }
        store(scale(sum, hn::Div(hn::Set(df, 1.0F), total)), out.means + k, used);
        if (out.decisions != nullptr)
            store(decision, out.decisions + k, used);
        for (int bit = 0; out.llrs != nullptr && bit < bits; ++bit) {
            const int mask = 1 << (bits - 1 - bit);
            const Floats llr = hn::Sub(log_sum(beliefs + k, stride, size, mask, mask),
                                       log_sum(beliefs + k, stride, size, mask, 0));
            HWY_ALIGN float llrs[width];
            hn::Store(hn::Clamp(llr, hn::Set(df, -max_llr), hn::Set(df, max_llr)), df, llrs);
            if (bits == 1 && used == width) {
                hn::StoreU(hn::Load(df, llrs), df, out.llrs + k);
                continue;
            }
            for (int lane = 0; lane < used; ++lane)
                out.llrs[(k + lane) * bits + bit] = llrs[lane];
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(read_beliefs);

void read_beliefs(const Constellation& constellation, const float* beliefs, int stride, int count,
                  const DemapOutputs& out)
{
    HWY_DYNAMIC_DISPATCH(read_beliefs)(constellation, beliefs, stride, count, out);
}

} // namespace gr::otfs::kernel
#endif
