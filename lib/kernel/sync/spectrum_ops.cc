// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/spectrum_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sync/spectrum_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

void smooth_spectrum(const float* in, float* out, int bins)
{
    constexpr float third = 1.0F / 3;
    for (int first = 1; first + 1 < bins; first += width) {
        const int k = std::min(first, bins - 1 - width);
        const Floats sides = hn::Add(hn::LoadU(df, in + k - 1), hn::LoadU(df, in + k + 1));
        hn::StoreU(hn::Mul(hn::Add(sides, hn::LoadU(df, in + k)), hn::Set(df, third)), df, out + k);
    }
    out[0] = (in[bins - 1] + in[0] + in[1]) * third;
    out[bins - 1] = (in[bins - 2] + in[bins - 1] + in[0]) * third;
}

void add_spectrum(const float* in, float weight, float* sum, int bins)
{
    for (int k = 0; k < bins; k += width)
        hn::StoreU(hn::MulAdd(hn::LoadU(df, in + k), hn::Set(df, weight), hn::LoadU(df, sum + k)),
                   df, sum + k);
}

float level_of_parts(const float* spectrum, int bins)
{
    constexpr int parts = 16;
    const int length = bins / parts;
    float sums[parts];
    for (float& sum : sums) {
        Floats lanes = hn::Zero(df);
        int k = 0;
        for (; k + width <= length; k += width)
            lanes = hn::Add(lanes, hn::LoadU(df, spectrum + k));
        for (sum = sum_of(lanes); k < length; ++k)
            sum += spectrum[k];
        spectrum += length;
    }
    // Counting takes no branch that could be mispredicted.
    float level = 0;
    for (const float sum : sums) {
        size_t below = 0;
        for (int part = 0; part < parts; part += width)
            below += hn::CountTrue(df, hn::Lt(hn::LoadU(df, sums + part), hn::Set(df, sum)));
        level = std::max(level, sum * static_cast<float>(below < 6));
    }
    return level / static_cast<float>(length);
}

void lower_floors(const float* spectrum, int distance, float contrast, float level, float* floors,
                  int bins)
{
    const auto beside = [](const float* bin) HWY_ATTR {
        return hn::Add(hn::LoadU(df, bin - 1), hn::LoadU(df, bin + 1));
    };
    for (int k = 0; k < bins; k += width) {
        const Floats greater =
            hn::Max(beside(spectrum + k - distance), beside(spectrum + k + distance));
        const Floats around = hn::Max(hn::Mul(greater, hn::Set(df, 0.5F)), hn::Set(df, level));
        const Floats floor = hn::LoadU(df, floors + k);
        const auto is_peak =
            hn::Gt(hn::LoadU(df, spectrum + k), hn::Mul(around, hn::Set(df, contrast)));
        hn::StoreU(hn::IfThenElse(is_peak, hn::Min(floor, around), floor), df, floors + k);
    }
}

int find_cuts(const float* powers, const float* floors, float knee, float* cuts, int bins)
{
    size_t deep = 0;
    for (int k = 0; k < bins; k += width) {
        const Floats power = hn::LoadU(df, powers + k);
        const Floats kept = hn::Mul(hn::LoadU(df, floors + k), hn::Set(df, knee));
        const Floats cut =
            hn::IfThenElseZero(hn::Gt(power, kept), hn::Div(hn::Sub(power, kept), power));
        hn::StoreU(cut, df, cuts + k);
        deep += hn::CountTrue(df, hn::Gt(cut, hn::Set(df, 0.5F)));
    }
    return static_cast<int>(deep);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(smooth_spectrum);
HWY_EXPORT(add_spectrum);
HWY_EXPORT(level_of_parts);
HWY_EXPORT(lower_floors);
HWY_EXPORT(find_cuts);

void smooth_spectrum(const float* in, float* out, int bins)
{
    HWY_DYNAMIC_DISPATCH(smooth_spectrum)(in, out, bins);
}

void add_spectrum(const float* in, float weight, float* sum, int bins)
{
    HWY_DYNAMIC_DISPATCH(add_spectrum)(in, weight, sum, bins);
}

float level_of_parts(const float* spectrum, int bins)
{
    return HWY_DYNAMIC_DISPATCH(level_of_parts)(spectrum, bins);
}

void lower_floors(const float* spectrum, int distance, float contrast, float level, float* floors,
                  int bins)
{
    HWY_DYNAMIC_DISPATCH(lower_floors)(spectrum, distance, contrast, level, floors, bins);
}

int find_cuts(const float* powers, const float* floors, float knee, float* cuts, int bins)
{
    return HWY_DYNAMIC_DISPATCH(find_cuts)(powers, floors, knee, cuts, bins);
}

} // namespace gr::otfs::kernel
#endif
