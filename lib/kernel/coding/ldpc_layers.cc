// SPDX-License-Identifier: GPL-3.0-or-later
// The check rule is min-sum with an offset that follows the inputs: the "approximate min*" of
// Jones, Valles, Smith and Villasenor (MILCOM 2003). A check still sends only two magnitudes. Its
// weakest bit gets the box-plus of all the others, and the others get the box-plus of all.
#include "kernel/coding/ldpc_layers.h"

#include <gnuradio/otfs/kernel/constellation.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coding/ldpc_layers.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

using BeliefTag = hn::CappedTag<int16_t, LdpcLayers::most_lanes>;
using Beliefs = hn::Vec<BeliefTag>;
constexpr BeliefTag db;
constexpr int belief_lanes = static_cast<int>(hn::MaxLanes(db));

/// For magnitudes, a box-plus b is min(a, b) - f(|a - b|) + f(a + b) with f(x) = log(1 + exp(-x)).
/// Here f is the parabola (c - x)^2 / 4c up to c = 128 steps, an LLR of 2.9, and zero from there.
HWY_INLINE Beliefs box_plus(Beliefs a, Beliefs b)
{
    const hn::RebindToUnsigned<BeliefTag> du;
    const Beliefs low = hn::Min(a, b);
    const Beliefs high = hn::Max(a, b);
    const auto short_of_c = [&](Beliefs x) HWY_ATTR {
        return hn::BitCast(db, hn::SaturatedSub(hn::Set(du, 128), hn::BitCast(du, x)));
    };
    const Beliefs u = short_of_c(hn::Sub(high, low));
    const Beliefs v = short_of_c(hn::Add(high, low));
    const Beliefs squares = hn::Mul(hn::Sub(u, v), hn::Add(u, v));
    return hn::Sub(low, hn::ShiftRight<9>(hn::Add(squares, hn::Set(db, 256))));
}

template <bool fresh>
HWY_INLINE void update_row(const int16_t* const* from, int16_t* const* to, int degree, int Z,
                           int16_t* messages)
{
    const Beliefs limit = hn::Set(db, LdpcLayers::largest_message);
    for (int lane = 0; lane < Z; lane += belief_lanes) {
        HWY_ALIGN int16_t inputs[LdpcLayers::largest_degree * belief_lanes];
        Beliefs signs = hn::Zero(db);
        const auto take = [&](ptrdiff_t edge) HWY_ATTR {
            Beliefs input = hn::LoadU(db, from[edge] + lane);
            if (!fresh)
                input = hn::Sub(input, hn::Load(db, messages + edge * belief_lanes));
            hn::Store(input, db, inputs + edge * belief_lanes);
            signs = hn::Xor(signs, input);
            return hn::Abs(input);
        };
        Beliefs weakest = take(0);
        Beliefs others = hn::Set(db, LdpcLayers::certain);
        for (ptrdiff_t edge = 1; edge < degree; ++edge) {
            const Beliefs magnitude = take(edge);
            const Beliefs stronger = hn::Max(weakest, magnitude);
            weakest = hn::Min(weakest, magnitude);
            others = edge == 1 ? stronger : box_plus(others, stronger);
        }
        const Beliefs to_others = hn::Min(box_plus(others, weakest), limit);
        const Beliefs to_weakest = hn::Min(others, limit);
        for (ptrdiff_t edge = 0; edge < degree; ++edge) {
            const Beliefs input = hn::Load(db, inputs + edge * belief_lanes);
            const Beliefs magnitude =
                hn::IfThenElse(hn::Eq(hn::Abs(input), weakest), to_weakest, to_others);
            const Beliefs negative = hn::ShiftRight<15>(hn::Xor(signs, input));
            const Beliefs message = hn::Sub(hn::Xor(magnitude, negative), negative);
            const Beliefs belief = hn::Add(input, message);
            int16_t* target = to[edge] + lane;
            hn::Store(message, db, messages + edge * belief_lanes);
            hn::Store(belief, db, target);
            hn::StoreU(belief, db, target + Z);
        }
        messages += ptrdiff_t{degree} * belief_lanes;
    }
}

void iterate_layers(LdpcLayers& layers)
{
    int16_t* messages = layers.messages.get();
    for (const LdpcGraph::Row& row : layers.rows) {
        const int16_t* from[LdpcLayers::largest_degree];
        int16_t* to[LdpcLayers::largest_degree];
        int degree = 0;
        for (const LdpcGraph::Edge edge : row) {
            LdpcLayers::Column& column = layers.columns[edge.column];
            from[degree] = layers.rotated(edge);
            to[degree++] = column.spare;
            column = {column.spare, column.beliefs, edge.shift};
        }
        if (layers.fresh)
            update_row<true>(from, to, degree, layers.Z, messages);
        else
            update_row<false>(from, to, degree, layers.Z, messages);
        messages += degree * layers.stride;
    }
    layers.fresh = false;
}

int count_failed_checks(const LdpcLayers& layers, int enough)
{
    int failed = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        const int16_t* from[LdpcLayers::largest_degree];
        int degree = 0;
        for (const LdpcGraph::Edge edge : row)
            from[degree++] = layers.rotated(edge);
        for (int lane = 0; lane < layers.Z; lane += belief_lanes) {
            Beliefs signs = hn::Zero(db);
            Beliefs weakest = hn::Set(db, 1);
            for (int edge = 0; edge < degree; ++edge) {
                const Beliefs belief = hn::LoadU(db, from[edge] + lane);
                signs = hn::Xor(signs, belief);
                weakest = hn::Min(weakest, hn::Abs(belief));
            }
            const auto bad = hn::Or(hn::Lt(signs, hn::Zero(db)), hn::Eq(weakest, hn::Zero(db)));
            const auto real = hn::FirstN(db, std::min(belief_lanes, layers.Z - lane));
            failed += static_cast<int>(hn::CountTrue(db, hn::And(bad, real)));
        }
        if (failed > enough)
            break;
    }
    return failed;
}

float add_llrs(const float* llrs, int count, float* sums)
{
    const Floats limit = hn::Set(df, max_llr);
    int i = 0;
    Floats magnitudes = hn::Zero(df);
    for (; i + width <= count; i += width) {
        const Floats raw = hn::LoadU(df, llrs + i);
        const Floats llr =
            hn::IfThenElseZero(hn::Eq(raw, raw), hn::Clamp(raw, hn::Neg(limit), limit));
        hn::StoreU(hn::Add(hn::LoadU(df, sums + i), llr), df, sums + i);
        magnitudes = hn::Add(magnitudes, hn::Abs(llr));
    }
    float total = sum_of(magnitudes);
    for (; i < count; ++i) {
        const float llr = std::isnan(llrs[i]) ? 0 : std::clamp(llrs[i], -max_llr, max_llr);
        sums[i] += llr;
        total += std::abs(llr);
    }
    return total;
}

void quantise_llrs(const float* llrs, int count, float gain, int16_t* beliefs)
{
    const hn::Rebind<int16_t, FloatTag> narrow;
    const Floats factor = hn::Set(df, -gain * LdpcLayers::steps_per_llr);
    const Floats limit = hn::Set(df, LdpcLayers::largest_input);
    for (int i = 0; i < count; i += width) {
        const Floats steps =
            hn::Clamp(hn::Mul(hn::LoadU(df, llrs + i), factor), hn::Neg(limit), limit);
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(steps)), narrow, beliefs + i);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(iterate_layers);
HWY_EXPORT(count_failed_checks);
HWY_EXPORT(add_llrs);
HWY_EXPORT(quantise_llrs);

LdpcLayers::LdpcLayers(const LdpcGraph& graph)
    : Z(graph.Z), stride(ptrdiff_t{(Z + most_lanes - 1) / most_lanes} * most_lanes),
      rows(graph.rows), columns(graph.columns())
{
    // A row with two punctured bits is of no use until another row has told it of one of them.
    const auto priority = [](const LdpcGraph::Row& row) {
        const auto punctured = std::count_if(row.begin(), row.end(), [](LdpcGraph::Edge edge) {
            return edge.column < LdpcGraph::punctured_columns;
        });
        return std::pair(punctured, row.size());
    };
    std::stable_sort(rows.begin(), rows.end(),
                     [&](const auto& a, const auto& b) { return priority(a) < priority(b); });

    size_t edges = 0;
    for (const LdpcGraph::Row& row : rows)
        edges += row.size();
    messages = hwy::AllocateAligned<int16_t>(edges * stride);
    storage = hwy::AllocateAligned<int16_t>(columns.size() * 4 * stride);
    if (!messages || !storage)
        throw std::bad_alloc();
    int16_t* next = storage.get();
    for (Column& column : columns) {
        column = {next, next + 2 * stride, 0};
        next += 4 * stride;
    }
}

void LdpcLayers::start(const int16_t* inputs)
{
    for (Column& column : columns) {
        for (ptrdiff_t i = 0; i < Z + stride; i += Z)
            std::copy_n(inputs, std::min<ptrdiff_t>(Z, Z + stride - i), column.beliefs + i);
        column.rotation = 0;
        inputs += Z;
    }
    fresh = true;
}

void LdpcLayers::iterate()
{
    HWY_DYNAMIC_DISPATCH(iterate_layers)(*this);
}

int LdpcLayers::failed_checks(int enough) const
{
    return HWY_DYNAMIC_DISPATCH(count_failed_checks)(*this, enough);
}

float add_llrs(const float* llrs, int count, float* sums)
{
    return HWY_DYNAMIC_DISPATCH(add_llrs)(llrs, count, sums);
}

void quantise_llrs(const float* llrs, int count, float gain, int16_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(quantise_llrs)(llrs, count, gain, beliefs);
}

} // namespace gr::otfs::kernel
#endif
