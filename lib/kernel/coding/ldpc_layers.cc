// SPDX-License-Identifier: GPL-3.0-or-later
// The check rule is min-sum with an offset that follows the inputs: the "approximate min*" of
// Jones, Valles, Smith and Villasenor (MILCOM 2003). A check still sends only two magnitudes. Its
// weakest bit gets the box-plus of all the others, and the others get the box-plus of all.
#include "kernel/coding/ldpc_layers.h"

#include "kernel/core/integers.h"

#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coding/ldpc_layers.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

using BeliefTag = hn::CappedTag<int16_t, LdpcLayers::most_lanes>;
using Beliefs = hn::Vec<BeliefTag>;
constexpr BeliefTag db;
constexpr int belief_lanes = static_cast<int>(hn::MaxLanes(db));
constexpr int most_lanes = LdpcLayers::most_lanes;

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

/// Half the work, for inputs that are not a check's weakest: f is a line, and f(a + b) is left out.
HWY_INLINE Beliefs rough_box_plus(Beliefs a, Beliefs b)
{
    const hn::RebindToUnsigned<BeliefTag> du;
    // low - (92 - gap) / 4, where a quarter of the gap comes from averaging twice.
    const auto low = hn::BitCast(du, hn::Min(a, b));
    const auto middle = hn::AverageRound(hn::BitCast(du, a), hn::BitCast(du, b));
    const auto line = hn::SaturatedSub(hn::AverageRound(low, middle), hn::Set(du, 92 / 4));
    return hn::Min(hn::BitCast(db, low), hn::BitCast(db, line));
}

HWY_INLINE Beliefs times_sign(Beliefs value, Beliefs sign)
{
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(db)), hn::Neg(value), value);
}

/// Takes the input's own sign out of a message that has those of all, and stores it and the belief.
HWY_INLINE void send(Beliefs with_all_signs, Beliefs input, int16_t* message, int16_t* belief)
{
    const Beliefs value = times_sign(with_all_signs, input);
    hn::Store(value, db, message);
    hn::Store(hn::Add(input, value), db, belief);
}

/// Updates a row by calling rule(read, write, messages) for each vector of its checks. read(edge)
/// gives the beliefs less the check's last message, and write(edge) is the place for the new ones.
template <class Rule>
HWY_INLINE void update_checks(LdpcLayers& layers, const LdpcGraph::Row& row, ptrdiff_t degree,
                              ptrdiff_t first_edge, Rule rule)
{
    for (ptrdiff_t edge = 0; edge < degree; ++edge) {
        layers.targets[edge] = layers.spares[edge];
        std::swap(layers.spares[edge], layers.columns[row[edge].column].beliefs);
    }
    const ptrdiff_t stride = layers.stride;
    const uint16_t* places = &layers.update_places[first_edge * stride / most_lanes];
    int16_t* messages = &layers.messages[first_edge * stride];
    for (ptrdiff_t first = 0; first < stride; first += most_lanes, places += degree) {
        HWY_UNROLL(1)
        for (ptrdiff_t lane = 0; lane < most_lanes; lane += belief_lanes) {
            const auto read = [&](ptrdiff_t edge) HWY_ATTR {
                return hn::Sub(hn::LoadU(db, layers.spares[edge] + lane + places[edge]),
                               hn::Load(db, messages + edge * belief_lanes));
            };
            const auto write = [&](ptrdiff_t edge) { return layers.targets[edge] + first + lane; };
            rule(read, write, messages);
            messages += degree * belief_lanes;
        }
    }
    // Last lanes first, since the copy of a short column overlaps its start.
    const int Z = layers.Z;
    for (ptrdiff_t edge = 0; edge < degree; ++edge)
        for (int lane = most_lanes - belief_lanes; lane >= 0; lane -= belief_lanes)
            hn::StoreU(hn::Load(db, layers.targets[edge] + lane), db,
                       layers.targets[edge] + Z + lane);
}

/// Belief propagation proper: each bit gets the box-plus of those before it and those after it.
HWY_FLATTEN void refine_layers(LdpcLayers& layers)
{
    ptrdiff_t first_edge = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        const auto degree = static_cast<ptrdiff_t>(row.size());
        const auto rule = [degree](auto read, auto write, int16_t* messages) HWY_ATTR {
            const Beliefs limit = hn::Set(db, LdpcLayers::largest_message);
            Beliefs inputs[LdpcLayers::largest_degree];
            Beliefs signs = inputs[0] = read(0);
            for (ptrdiff_t edge = 1; edge < degree; ++edge) {
                inputs[edge] = read(edge);
                signs = hn::Xor(signs, inputs[edge]);
            }
            // Of the inputs up to an edge, and from it on. Each chain hides the other's latency.
            const ptrdiff_t last = degree - 1;
            Beliefs up_to[LdpcLayers::largest_degree];
            Beliefs from[LdpcLayers::largest_degree];
            Beliefs forward = up_to[0] = hn::Min(hn::Abs(inputs[0]), limit);
            Beliefs backward = from[last] = hn::Min(hn::Abs(inputs[last]), limit);
            for (ptrdiff_t edge = 1; edge < last; ++edge) {
                up_to[edge] = forward = box_plus(forward, hn::Abs(inputs[edge]));
                from[last - edge] = backward = box_plus(backward, hn::Abs(inputs[last - edge]));
            }
            const auto send_to = [&](ptrdiff_t edge, Beliefs magnitude) HWY_ATTR {
                send(times_sign(magnitude, signs), inputs[edge], messages + edge * belief_lanes,
                     write(edge));
            };
            send_to(0, last > 0 ? backward : limit);
            for (ptrdiff_t edge = 1; edge < last; ++edge)
                send_to(edge, box_plus(up_to[edge - 1], from[edge + 1]));
            send_to(last, last > 0 ? forward : limit);
        };
        update_checks(layers, row, degree, first_edge, rule);
        first_edge += degree;
    }
}

/// With the degree known, the loops over edges unroll and their vectors stay in registers.
template <int degree>
HWY_FLATTEN void update_row(LdpcLayers& layers, const LdpcGraph::Row& row, ptrdiff_t first_edge)
{
    const auto rule = [](auto read, auto write, int16_t* messages) HWY_ATTR {
        const Beliefs limit = hn::Set(db, LdpcLayers::largest_message);
        Beliefs inputs[degree];
        Beliefs signs = hn::Zero(db);
        Beliefs weakest = limit;
        Beliefs others = limit;
        HWY_UNROLL(19)
        for (ptrdiff_t edge = 0; edge < degree; ++edge) {
            inputs[edge] = read(edge);
            signs = hn::Xor(signs, inputs[edge]);
            const Beliefs magnitude = hn::Abs(inputs[edge]);
            const Beliefs stronger = hn::Max(weakest, magnitude);
            weakest = edge == 0 ? magnitude : hn::Min(weakest, magnitude);
            if (edge > 0)
                others = edge == 1 ? stronger : rough_box_plus(others, stronger);
        }
        const Beliefs to_others = times_sign(hn::Min(box_plus(others, weakest), limit), signs);
        const Beliefs to_weakest = times_sign(hn::Min(others, limit), signs);
        HWY_UNROLL(19)
        for (ptrdiff_t edge = 0; edge < degree; ++edge) {
            const Beliefs message =
                hn::IfThenElse(hn::Eq(hn::Abs(inputs[edge]), weakest), to_weakest, to_others);
            send(message, inputs[edge], messages + edge * belief_lanes, write(edge));
        }
    };
    update_checks(layers, row, degree, first_edge, rule);
}

template <int... less_one>
constexpr auto row_updates(std::integer_sequence<int, less_one...>)
{
    return std::array{&update_row<less_one + 1>...};
}

void iterate_layers(LdpcLayers& layers)
{
    static constexpr auto updates =
        row_updates(std::make_integer_sequence<int, LdpcLayers::largest_degree>());
    ptrdiff_t first_edge = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        updates[row.size() - 1](layers, row, first_edge);
        first_edge += static_cast<ptrdiff_t>(row.size());
    }
}

int count_failed_checks(const LdpcLayers& layers, int enough)
{
    const hn::RebindToUnsigned<BeliefTag> du;
    const uint16_t* places = layers.check_places.data();
    int failed = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        const int16_t* from[LdpcLayers::largest_degree];
        int degree = 0;
        for (const LdpcGraph::Edge edge : row)
            from[degree++] = layers.columns[edge.column].beliefs;
        for (int first = 0; first < layers.Z; first += most_lanes, places += degree) {
            const int count = std::min(most_lanes, layers.Z - first);
            for (int lane = 0; lane < count; lane += belief_lanes) {
                Beliefs signs = hn::Zero(db);
                auto least = hn::Set(du, 1); // read as unsigned, zero is the least belief
                for (int edge = 0; edge < degree; ++edge) {
                    const Beliefs belief = hn::LoadU(db, from[edge] + lane + places[edge]);
                    signs = hn::Xor(signs, belief);
                    least = hn::Min(least, hn::BitCast(du, belief));
                }
                const auto bad = hn::Or(hn::Lt(signs, hn::Zero(db)),
                                        hn::Eq(hn::BitCast(db, least), hn::Zero(db)));
                const auto real = hn::FirstN(db, std::min(belief_lanes, count - lane));
                failed += static_cast<int>(hn::CountTrue(db, hn::And(bad, real)));
            }
            if (failed > enough)
                return failed;
        }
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
    const auto quantise = [&](const float* from, int16_t* to) HWY_ATTR {
        const Floats raw = hn::Mul(hn::LoadU(df, from), factor);
        const Floats steps =
            hn::IfThenElseZero(hn::Eq(raw, raw), hn::Clamp(raw, hn::Neg(limit), limit));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(steps)), narrow, to);
    };
    int i = 0;
    for (; i + width <= count; i += width)
        quantise(llrs + i, beliefs + i);
    float last_llrs[width] = {};
    int16_t last_beliefs[width];
    std::copy(llrs + i, llrs + count, last_llrs);
    quantise(last_llrs, last_beliefs);
    std::copy_n(last_beliefs, count - i, beliefs + i);
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(iterate_layers);
HWY_EXPORT(refine_layers);
HWY_EXPORT(count_failed_checks);
HWY_EXPORT(add_llrs);
HWY_EXPORT(quantise_llrs);

LdpcLayers::LdpcLayers(const LdpcGraph& graph)
    : Z(graph.Z), stride(rounded_up(Z, most_lanes)), rows(graph.rows), columns(graph.columns())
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

    for (const LdpcGraph::Row& row : rows)
        edges += static_cast<ptrdiff_t>(row.size());
    const ptrdiff_t column_size = stride + most_lanes;
    messages = hwy::AllocateAligned<int16_t>(edges * stride);
    storage = hwy::AllocateAligned<int16_t>((columns.size() + largest_degree) * column_size);
    if (!messages || !storage)
        throw std::bad_alloc();
    ptrdiff_t used = 0;
    for (Column& column : columns)
        column = {&storage[used++ * column_size], 0};
    for (int16_t*& spare : spares)
        spare = &storage[used++ * column_size];

    const auto rotate = [&](const LdpcGraph::Row& row) {
        for (const LdpcGraph::Edge edge : row)
            columns[edge.column].rotation = edge.shift;
    };
    const auto add_places = [&](const LdpcGraph::Row& row, std::vector<uint16_t>& places) {
        for (int first = 0; first < Z; first += most_lanes)
            for (const auto [column, shift] : row)
                places.push_back((first + shift + Z - columns[column].rotation) % Z);
    };
    std::for_each(rows.begin(), rows.end(), rotate);
    for (const LdpcGraph::Row& row : rows)
        add_places(row, check_places);
    for (const LdpcGraph::Row& row : rows) {
        add_places(row, update_places);
        rotate(row);
    }
}

void LdpcLayers::start(const int16_t* inputs)
{
    for (Column& column : columns) {
        std::rotate_copy(inputs, inputs + column.rotation, inputs + Z, column.beliefs);
        for (int i = 0; i < most_lanes; i += Z)
            std::copy_n(column.beliefs, std::min(Z, most_lanes - i), column.beliefs + Z + i);
        inputs += Z;
    }
    std::fill_n(messages.get(), edges * stride, 0);
}

void LdpcLayers::read(int column, int16_t* beliefs) const
{
    const int16_t* stored = columns[column].beliefs;
    std::rotate_copy(stored, stored + Z - columns[column].rotation, stored + Z, beliefs);
}

void LdpcLayers::iterate()
{
    HWY_DYNAMIC_DISPATCH(iterate_layers)(*this);
}

void LdpcLayers::refine()
{
    HWY_DYNAMIC_DISPATCH(refine_layers)(*this);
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
