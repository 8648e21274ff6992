// SPDX-License-Identifier: GPL-3.0-or-later
// What the loops of belief_rows.h share. Highway includes this once for each instruction set.
#if defined(OTFS_BELIEF_OPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_BELIEF_OPS_INL_H
#undef OTFS_BELIEF_OPS_INL_H
#else
#define OTFS_BELIEF_OPS_INL_H
#endif

#include "kernel/core/simd/lanes-inl.h"
#include "kernel/detection/belief_rows.h"
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

// Floors of log probabilities. A message is a posterior less a prior, so the first two add up to
// the third, which is near the end of float32's range.
constexpr float least_prior = -30;
constexpr float least_message = -50;
constexpr float least_exponent = -80;

HWY_INLINE Floats at_least(Floats value, float least)
{
    return hn::Max(value, hn::Set(df, least));
}

HWY_INLINE Floats weight_of(Floats score, Floats best)
{
    return hn::Exp(df, at_least(hn::Sub(score, best), least_exponent));
}

HWY_INLINE Floats decay(Floats x)
{
    return decay(x, -least_prior);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
