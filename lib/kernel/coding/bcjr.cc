// SPDX-License-Identifier: GPL-3.0-or-later
// The two recursions hold states in the lanes, and share a loop so that each hides the other's
// latency. The marginals hold steps in the lanes, and so need no sum across a vector.
#include "kernel/coding/trellis.h"

#include <gnuradio/otfs/kernel/waveform/constellation.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coding/bcjr.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {
namespace {

constexpr hn::RebindToSigned<FloatTag> di;
constexpr float impossible = -1e30F;

/// log(exp(a) + exp(b)). The correction log(1 + exp(-|a - b|)) is the fourth power of a fitted
/// polynomial, and is within 6e-5 of the truth.
template <bool MaxLog>
HWY_INLINE Floats log_add(Floats a, Floats b)
{
    if (MaxLog)
        return hn::Max(a, b);
    const Floats x = hn::Min(hn::Abs(hn::Sub(a, b)), hn::Set(df, 12.0F));
    const Floats x2 = hn::Mul(x, x);
    const auto line = [&](float c0, float c1)
                          HWY_ATTR { return hn::MulAdd(x, hn::Set(df, c1), hn::Set(df, c0)); };
    const Floats low = hn::MulAdd(x2, line(-4.54919759e-03F, 5.12364524e-03F),
                                  line(9.12432946e-01F, -1.64249135e-01F));
    const Floats high = hn::MulAdd(x2, line(2.43253046e-06F, -1.34100059e-07F),
                                   line(-6.55391425e-04F, 1.62262251e-05F));
    const Floats root = hn::MulAdd(hn::Mul(x2, x2), high, low);
    const Floats square = hn::Mul(root, root);
    return hn::MulAdd(square, square, hn::Max(a, b));
}

/// 0 where the bit agrees with the LLR and -|LLR| elsewhere, so likely paths keep their precision.
HWY_INLINE Floats bit_metric(Floats bit, Floats llr)
{
    return hn::MulSub(bit, llr, hn::Max(llr, hn::Zero(df)));
}

template <bool MaxLog, bool Forward>
HWY_INLINE void advance(const Trellis& trellis, const float* llrs, const float* before,
                        float* after)
{
    const Trellis::Arrivals* arrivals = Forward ? trellis.forward : trellis.backward;
    for (int state = 0; state < trellis.states; state += width) {
        const auto origin = [&](int side) HWY_ATTR {
            const int32_t* origins = &arrivals[side].origins[state];
            const auto lanes = hn::And(hn::LoadU(di, origins), hn::Set(di, width - 1));
            return hn::TableLookupLanes(hn::Load(df, before + (origins[0] & -width)),
                                        hn::IndicesFromVec(df, lanes));
        };
        const auto branch = [&](int side) HWY_ATTR {
            const float* bits = &arrivals[side].bits[state];
            Floats sum = hn::Zero(df);
            for (int j = 0; j < trellis.outputs; ++j, bits += trellis.row)
                sum = hn::Add(sum, bit_metric(hn::LoadU(df, bits), hn::Set(df, llrs[j])));
            return sum;
        };
        Floats first;
        Floats second;
        if (Forward && trellis.states > width) {
            hn::LoadInterleaved2(df, before + arrivals[0].origins[state], first, second);
        } else {
            first = origin(0);
            second = origin(1);
        }
        hn::Store(log_add<MaxLog>(hn::Add(first, branch(0)), hn::Add(second, branch(1))), df,
                  after + state);
    }
}

HWY_INLINE void normalize(float* metrics, int states)
{
    Floats best = hn::Set(df, impossible);
    for (int state = 0; state < states; state += width)
        best = hn::Max(best, hn::Load(df, metrics + state));
    best = hn::MaxOfLanes(df, best);
    for (int state = 0; state < states; state += width)
        hn::Store(hn::Sub(hn::Load(df, metrics + state), best), df, metrics + state);
}

/// One column's LLRs. `sums` holds a vector for each class of branches.
template <bool MaxLog>
HWY_INLINE Floats marginal(const Trellis& trellis, const float* sums, const float* llrs, int column)
{
    Floats zero = hn::Set(df, impossible);
    Floats one = zero;
    for (const Trellis::LabelClass& group : trellis.classes) {
        Floats metric = hn::Load(df, sums);
        sums += width;
        for (ptrdiff_t j = 0; j < trellis.outputs; ++j)
            if (j != column) {
                const Floats bit = hn::Set(df, static_cast<float>(group.label >> j & 1));
                metric = hn::Add(metric, bit_metric(bit, hn::Load(df, llrs + j * width)));
            }
        if ((group.label >> column & 1) != 0)
            one = log_add<MaxLog>(one, metric);
        else
            zero = log_add<MaxLog>(zero, metric);
    }
    return hn::Min(hn::Max(hn::Sub(one, zero), hn::Set(df, -max_llr)), hn::Set(df, max_llr));
}

template <bool MaxLog>
void run(Bcjr& bcjr, const Trellis& trellis, const float* llrs, int steps, unsigned wanted)
{
    const ptrdiff_t states = trellis.states;
    const ptrdiff_t outputs = trellis.outputs;
    const ptrdiff_t row = std::max<ptrdiff_t>(states, width);
    const size_t floats = 2 * row * (steps + 1) + width * (4 * states + outputs);
    bcjr.workspace.resize(floats + width);
    void* start = bcjr.workspace.data();
    size_t space = bcjr.workspace.size() * sizeof(float);
    auto* alphas = static_cast<float*>(
        std::align(width * sizeof(float), floats * sizeof(float), start, space));
    float* betas = alphas + row * (steps + 1);
    float* alpha_lanes = betas + row * (steps + 1);
    float* beta_lanes = alpha_lanes + width * states;
    float* sums = beta_lanes + width * states;
    float* llr_lanes = sums + 2 * states * width;

    for (ptrdiff_t state = 0; state < row; ++state)
        alphas[state] = betas[steps * row + state] = state == 0 ? 0 : impossible;
    for (ptrdiff_t step = 0, back = steps - 1; step < steps; ++step, --back) {
        float* alpha = alphas + (step + 1) * row;
        float* beta = betas + back * row;
        advance<MaxLog, true>(trellis, llrs + step * outputs, alpha - row, alpha);
        advance<MaxLog, false>(trellis, llrs + back * outputs, beta + row, beta);
        if (step % 8 == 7) {
            normalize(alpha, trellis.states);
            normalize(beta, trellis.states);
        }
    }

    for (int first = 0; first < steps; first += width) {
        const auto step = hn::Min(hn::Iota(di, first), hn::Set(di, steps - 1));
        const auto transpose = [&](const float* from, ptrdiff_t stride, ptrdiff_t count,
                                   float* to) HWY_ATTR {
            const auto places = hn::Mul(step, hn::Set(di, static_cast<int32_t>(stride)));
            for (ptrdiff_t i = 0; i < count; ++i)
                hn::Store(hn::GatherIndex(df, from + i, places), df, to + i * width);
        };
        transpose(alphas, row, states, alpha_lanes);
        transpose(betas + row, row, states, beta_lanes);
        transpose(llrs, outputs, outputs, llr_lanes);
        const auto ends = [&](ptrdiff_t branch) HWY_ATTR {
            return hn::Add(hn::Load(df, alpha_lanes + (branch & (states - 1)) * width),
                           hn::Load(df, beta_lanes + (branch >> 1) * width));
        };
        // Classes are of one size. Taking them in turn keeps their sums from waiting on themselves.
        for (size_t i = 0; i < trellis.classes[0].branches.size(); ++i) {
            float* sum = sums;
            for (const Trellis::LabelClass& group : trellis.classes) {
                const Floats metric = ends(group.branches[i]);
                hn::Store(i == 0 ? metric : log_add<MaxLog>(hn::Load(df, sum), metric), df, sum);
                sum += width;
            }
        }
        for (int column = 0; column <= outputs; ++column)
            if ((wanted >> column & 1) != 0)
                hn::StoreU(marginal<MaxLog>(trellis, sums, llr_lanes, column), df,
                           &bcjr.columns[column][first]);
    }
}

} // namespace

void run_bcjr(Bcjr& bcjr, const Trellis& trellis, const float* llrs, int steps, unsigned wanted)
{
    for (int column = 0; column <= trellis.outputs; ++column)
        bcjr.columns[column].resize(steps + width);
    (bcjr.max_log ? run<true> : run<false>)(bcjr, trellis, llrs, steps, wanted);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(run_bcjr);

void Bcjr::run(const Trellis& trellis, const float* llrs, int k, unsigned wanted)
{
    check_size(trellis, k);
    HWY_DYNAMIC_DISPATCH(run_bcjr)(*this, trellis, llrs, k + trellis.memory, wanted);
}

} // namespace gr::otfs::kernel
#endif
