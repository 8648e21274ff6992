// SPDX-License-Identifier: GPL-3.0-or-later
// LdpcLayers's SIMD loops.
//
// The check rule is min-sum with an offset that follows the inputs: the "approximate min*" of
// Jones, Valles, Smith and Villasenor (MILCOM 2003). A check still sends only two magnitudes. Its
// weakest bit gets the box-plus of all the others, and the others get the box-plus of all.
#include "kernel/coding/ldpc_layers.h"

#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coding/ldpc_checks.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr int most_lanes = LdpcLayers::most_lanes;

template <class Belief>
using TagOf = hn::CappedTag<Belief, most_lanes>;
template <class Belief>
constexpr int lanes_of = static_cast<int>(hn::MaxLanes(TagOf<Belief>()));
using Words = hn::Vec<TagOf<int16_t>>;
using Bytes = hn::Vec<TagOf<int8_t>>;
// Magnitudes are unsigned, so that a byte can hold that of -128.
using WordSizes = hn::Vec<TagOf<uint16_t>>;
using ByteSizes = hn::Vec<TagOf<uint8_t>>;

template <class Beliefs>
HWY_INLINE auto magnitude_of(Beliefs beliefs)
{
    return hn::BitCast(hn::RebindToUnsigned<hn::DFromV<Beliefs>>(), hn::Abs(beliefs));
}

/// For magnitudes, a box-plus b is min(a, b) - f(|a - b|) + f(a + b) with f(x) = log(1 + exp(-x)).
/// Here f is the parabola (c - x)^2 / 4c up to c = 128 steps, an LLR of 2.9, and zero from there.
HWY_INLINE WordSizes box_plus(WordSizes a, WordSizes b)
{
    const TagOf<uint16_t> d;
    const WordSizes low = hn::Min(a, b);
    const WordSizes high = hn::Max(a, b);
    const WordSizes u = hn::SaturatedSub(hn::Set(d, 128), hn::Sub(high, low));
    const WordSizes v = hn::SaturatedSub(hn::Set(d, 128), hn::Add(high, low));
    const WordSizes squares = hn::Mul(hn::Sub(u, v), hn::Add(u, v));
    return hn::Sub(low, hn::ShiftRight<9>(hn::Add(squares, hn::Set(d, 256))));
}

/// Bytes cannot be multiplied, so the parabola comes from a table, in quarters of a step.
HWY_INLINE ByteSizes box_plus(ByteSizes a, ByteSizes b)
{
    const TagOf<uint8_t> d;
    const auto f = [&](ByteSizes x) HWY_ATTR {
        alignas(16) static constexpr uint8_t table[] = {16, 14, 12, 11, 9, 8, 6, 5,
                                                        4,  3,  2,  2,  1, 1, 0, 0};
        const ByteSizes index = hn::Min(x, hn::Set(d, 15));
#if HWY_TARGET == HWY_SCALAR
        return hn::Set(d, table[hn::GetLane(index)]);
#else
        return hn::TableLookupBytes(hn::LoadDup128(d, table), index);
#endif
    };
    const ByteSizes low = hn::Min(a, b);
    const ByteSizes high = hn::Max(a, b);
    const ByteSizes quarters = hn::Sub(f(hn::Sub(high, low)), f(hn::SaturatedAdd(high, low)));
    return hn::SaturatedSub(low, hn::ShiftRight<2>(hn::Add(quarters, hn::Set(d, 1))));
}

/// Half the work, for inputs that are not a check's weakest: f is a line, and f(a + b) is left out.
template <class Sizes>
HWY_INLINE Sizes rough_box_plus(Sizes a, Sizes b, ptrdiff_t edge)
{
    // low - offset + gap / 4, where a quarter of the gap comes from averaging twice. In bytes the
    // offset is 3.5 with their rounding, so edges take turns. Either whole number costs 0.03 dB.
    const auto offset = static_cast<uint8_t>(sizeof(hn::TFromV<Sizes>) == 1 ? 4 - edge % 2 : 23);
    const Sizes low = hn::Min(a, b);
    const Sizes line = hn::AverageRound(low, hn::AverageRound(a, b));
    return hn::Min(low, hn::SaturatedSub(line, hn::Set(hn::DFromV<Sizes>(), offset)));
}

template <class Value, class Beliefs>
HWY_INLINE Beliefs times_sign(Value magnitude, Beliefs sign)
{
    const hn::DFromV<Beliefs> d;
    const Beliefs value = hn::BitCast(d, magnitude);
#if HWY_TARGET == HWY_AVX2
    // Highway 1.0 lacks this instruction. It takes zero for a sign of its own, so that is avoided.
    const __m256i odd = hn::Or(sign, hn::Set(d, 1)).raw;
    return {sizeof(hn::TFromV<Beliefs>) == 1 ? _mm256_sign_epi8(value.raw, odd)
                                             : _mm256_sign_epi16(value.raw, odd)};
#else
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(d)), hn::Neg(value), value);
#endif
}

/// Calls rule(check, read, write) for each vector of a row's checks, of which `check` is the first.
/// read(edge) gives the beliefs less the check's last message. write(edge, message, input) takes
/// that input's own sign out of a message that has those of all, and stores it and the new belief.
template <class Belief, class Rule>
HWY_INLINE void for_each_check(LdpcLayers& layers, ptrdiff_t degree, ptrdiff_t first_edge,
                               Rule rule)
{
    const TagOf<Belief> d;
    constexpr bool is_byte = sizeof(Belief) == 1;
    const auto array = [](int16_t* words) { return reinterpret_cast<Belief*>(words); };
    const ptrdiff_t stride = layers.stride;
    const uint16_t* places = &layers.update_places[first_edge * stride / most_lanes];
    Belief* messages = array(layers.messages.get()) + first_edge * stride;
    for (ptrdiff_t first = 0; first < stride;
         first += most_lanes, places += degree, messages += degree * most_lanes) {
        HWY_UNROLL(1)
        for (ptrdiff_t lane = 0; lane < most_lanes; lane += lanes_of<Belief>) {
            const auto belief = [&](ptrdiff_t edge) HWY_ATTR {
                return hn::LoadU(d, array(layers.spares[edge]) + lane + places[edge]);
            };
            const auto message = [&](ptrdiff_t edge) {
                return messages + edge * most_lanes + lane;
            };
            const auto read = [&](ptrdiff_t edge) HWY_ATTR {
                const auto last = hn::Load(d, message(edge));
                return is_byte ? hn::SaturatedSub(belief(edge), last) : hn::Sub(belief(edge), last);
            };
            const auto write = [&](ptrdiff_t edge, auto with_all_signs, auto input) HWY_ATTR {
                auto value = times_sign(with_all_signs, input);
                auto sum = hn::Add(input, value);
                // A byte saturates. The message then changes only as far as the belief has, or
                // later iterations would take out of the belief what it never held.
                if constexpr (is_byte) {
                    const auto last = hn::Load(d, message(edge));
                    const auto before = belief(edge);
                    sum = hn::SaturatedAdd(before, hn::Sub(value, last));
                    value = hn::Add(last, hn::Sub(sum, before));
                }
                hn::Store(value, d, message(edge));
                hn::Store(sum, d, array(layers.targets[edge]) + first + lane);
            };
            rule(first + lane, read, write);
        }
    }
}

/// Updates a row by running each rule in turn over all its checks.
template <class Belief, class... Rules>
HWY_INLINE void update_checks(LdpcLayers& layers, const LdpcGraph::Row& row, ptrdiff_t degree,
                              ptrdiff_t first_edge, Rules... rules)
{
    const TagOf<Belief> d;
    for (ptrdiff_t edge = 0; edge < degree; ++edge) {
        layers.targets[edge] = layers.spares[edge];
        std::swap(layers.spares[edge], layers.columns[row[edge].column].beliefs);
    }
    (for_each_check<Belief>(layers, degree, first_edge, rules), ...);
    // Last lanes first, since the copy of a short column overlaps its start.
    const int Z = layers.Z;
    for (ptrdiff_t edge = 0; edge < degree; ++edge) {
        auto* const column = reinterpret_cast<Belief*>(layers.targets[edge]);
        for (int lane = most_lanes - lanes_of<Belief>; lane >= 0; lane -= lanes_of<Belief>)
            hn::StoreU(hn::Load(d, column + lane), d, column + Z + lane);
    }
}

/// Belief propagation proper: each bit gets the box-plus of those before it and those after it.
template <int degree>
HWY_FLATTEN void refine_row(LdpcLayers& layers, const LdpcGraph::Row& row, ptrdiff_t first_edge)
{
    const auto rule = [](ptrdiff_t /*check*/, auto read, auto write) HWY_ATTR {
        const WordSizes limit = hn::Set(TagOf<uint16_t>(), LdpcLayers::largest_message);
        Words inputs[degree];
        Words signs = inputs[0] = read(0);
        for (ptrdiff_t edge = 1; edge < degree; ++edge) {
            inputs[edge] = read(edge);
            signs = hn::Xor(signs, inputs[edge]);
        }
        // Of the inputs up to an edge, and from it on. Each chain hides the other's latency.
        constexpr ptrdiff_t last = degree - 1;
        WordSizes up_to[degree];
        WordSizes from[degree];
        WordSizes forward = up_to[0] = hn::Min(magnitude_of(inputs[0]), limit);
        WordSizes backward = from[last] = hn::Min(magnitude_of(inputs[last]), limit);
        for (ptrdiff_t edge = 1; edge < last; ++edge) {
            up_to[edge] = forward = box_plus(forward, magnitude_of(inputs[edge]));
            from[last - edge] = backward = box_plus(backward, magnitude_of(inputs[last - edge]));
        }
        const auto send_to = [&](ptrdiff_t edge, WordSizes magnitude) HWY_ATTR {
            write(edge, times_sign(magnitude, signs), inputs[edge]);
        };
        send_to(0, last > 0 ? backward : limit);
        for (ptrdiff_t edge = 1; edge < last; ++edge)
            send_to(edge, box_plus(up_to[edge - 1], from[edge + 1]));
        send_to(last, last > 0 ? forward : limit);
    };
    update_checks<int16_t>(layers, row, degree, first_edge, rule);
}

/// With the degree known, the loops over edges unroll. Each step is a chain of operations that wait
/// for one another, so it has a loop of its own, in which the processor overlaps several vectors.
template <class Belief, int degree>
HWY_FLATTEN void update_row(LdpcLayers& layers, const LdpcGraph::Row& row, ptrdiff_t first_edge)
{
    using Size = std::make_unsigned_t<Belief>;
    constexpr Size limit =
        sizeof(Belief) == 1 ? LdpcLayers::largest_byte_message : LdpcLayers::largest_message;
    const TagOf<Belief> d;
    const TagOf<Size> du;
    HWY_ALIGN Belief signs[LdpcGraph::largest_lifting];
    HWY_ALIGN Size weakest[LdpcGraph::largest_lifting];
    HWY_ALIGN Size others[LdpcGraph::largest_lifting];
    HWY_ALIGN Belief to_weakest[LdpcGraph::largest_lifting];
    HWY_ALIGN Belief to_others[LdpcGraph::largest_lifting];

    const auto gather = [&](ptrdiff_t check, auto read, auto /*write*/) HWY_ATTR {
        auto sign = read(0);
        auto least = magnitude_of(sign);
        auto rest = hn::Set(du, limit);
        HWY_UNROLL(19)
        for (ptrdiff_t edge = 1; edge < degree; ++edge) {
            const auto input = read(edge);
            sign = hn::Xor(sign, input);
            const auto stronger = hn::Max(least, magnitude_of(input));
            least = hn::Min(least, magnitude_of(input));
            rest = edge == 1 ? stronger : rough_box_plus(rest, stronger, edge);
        }
        hn::Store(sign, d, signs + check);
        hn::Store(least, du, weakest + check);
        hn::Store(rest, du, others + check);
    };
    const auto combine = [&](ptrdiff_t check, auto /*read*/, auto /*write*/) HWY_ATTR {
        const auto message = [&](auto magnitude) HWY_ATTR {
            return times_sign(hn::Min(magnitude, hn::Set(du, limit)), hn::Load(d, signs + check));
        };
        const auto rest = hn::Load(du, others + check);
        hn::Store(message(box_plus(rest, hn::Load(du, weakest + check))), d, to_others + check);
        hn::Store(message(rest), d, to_weakest + check);
    };
    const auto scatter = [&](ptrdiff_t check, auto read, auto write) HWY_ATTR {
        const auto least = hn::Load(du, weakest + check);
        const auto for_weakest = hn::Load(d, to_weakest + check);
        const auto for_others = hn::Load(d, to_others + check);
        HWY_UNROLL(19)
        for (ptrdiff_t edge = 0; edge < degree; ++edge) {
            const auto input = read(edge);
            const auto is_weakest = hn::RebindMask(d, hn::Eq(magnitude_of(input), least));
            write(edge, hn::IfThenElse(is_weakest, for_weakest, for_others), input);
        }
    };
    update_checks<Belief>(layers, row, degree, first_edge, gather, combine, scatter);
}

using RowUpdate = void (*)(LdpcLayers&, const LdpcGraph::Row&, ptrdiff_t);

/// For each degree: the fast rule in 16 bits and in bytes, and the exact one.
template <int... less_one>
constexpr auto row_updates(std::integer_sequence<int, less_one...>)
{
    return std::array{std::array<RowUpdate, 3>{&update_row<int16_t, less_one + 1>,
                                               &update_row<int8_t, less_one + 1>,
                                               &refine_row<less_one + 1>}...};
}

void update_layers(LdpcLayers& layers, bool refines)
{
    static constexpr auto updates =
        row_updates(std::make_integer_sequence<int, LdpcLayers::largest_degree>());
    const int rule = refines ? 2 : layers.has_bytes ? 1 : 0;
    ptrdiff_t first_edge = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        updates[row.size() - 1][rule](layers, row, first_edge);
        first_edge += static_cast<ptrdiff_t>(row.size());
    }
}

template <class Belief>
int count_failed(const LdpcLayers& layers, int enough)
{
    const TagOf<Belief> d;
    const hn::RebindToUnsigned<TagOf<Belief>> du;
    const uint16_t* places = layers.check_places.data();
    int failed = 0;
    for (const LdpcGraph::Row& row : layers.rows) {
        const Belief* from[LdpcLayers::largest_degree];
        int degree = 0;
        for (const LdpcGraph::Edge edge : row)
            from[degree++] = reinterpret_cast<const Belief*>(layers.columns[edge.column].beliefs);
        for (int first = 0; first < layers.Z; first += most_lanes, places += degree) {
            const int count = std::min(most_lanes, layers.Z - first);
            for (int lane = 0; lane < count; lane += lanes_of<Belief>) {
                auto signs = hn::Zero(d);
                auto least = hn::Set(du, 1); // read as unsigned, zero is the least belief
                for (int edge = 0; edge < degree; ++edge) {
                    const auto belief = hn::LoadU(d, from[edge] + lane + places[edge]);
                    signs = hn::Xor(signs, belief);
                    least = hn::Min(least, hn::BitCast(du, belief));
                }
                const auto bad =
                    hn::Or(hn::Lt(signs, hn::Zero(d)), hn::Eq(hn::BitCast(d, least), hn::Zero(d)));
                const auto real = hn::FirstN(d, std::min(lanes_of<Belief>, count - lane));
                failed += static_cast<int>(hn::CountTrue(d, hn::And(bad, real)));
            }
            if (failed > enough)
                return failed;
        }
    }
    return failed;
}

int count_failed_checks(const LdpcLayers& layers, int enough)
{
    return layers.has_bytes ? count_failed<int8_t>(layers, enough)
                            : count_failed<int16_t>(layers, enough);
}

template <class Belief>
int sum_punctured(const LdpcLayers& layers)
{
    int total = 0;
    for (int column = 0; column < LdpcGraph::punctured_columns; ++column) {
        const auto* const beliefs = reinterpret_cast<const Belief*>(layers.columns[column].beliefs);
        for (int i = 0; i < layers.Z; ++i)
            total += std::abs(beliefs[i]);
    }
    return total;
}

int find_confidence(const LdpcLayers& layers)
{
    return layers.has_bytes ? sum_punctured<int8_t>(layers) * LdpcLayers::byte_step
                            : sum_punctured<int16_t>(layers);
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

void round_to_bytes(const int16_t* __restrict inputs, int count, int8_t* __restrict bytes)
{
    constexpr int16_t step = LdpcLayers::byte_step;
    constexpr int16_t limit = LdpcLayers::largest_byte_input * step;
    for (int i = 0; i < count; ++i) {
        const int16_t input = inputs[i];
        const auto limited = std::clamp<int16_t>(input, -limit, limit);
        const auto rounded = static_cast<int16_t>(limited + step / 2 - (limited < 0 ? 1 : 0));
        bytes[i] = static_cast<int8_t>(input == LdpcLayers::certain ? 127 : rounded >> 3);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(update_layers);
HWY_EXPORT(count_failed_checks);
HWY_EXPORT(find_confidence);
HWY_EXPORT(add_llrs);
HWY_EXPORT(quantise_llrs);
HWY_EXPORT(round_to_bytes);

void LdpcLayers::iterate()
{
    HWY_DYNAMIC_DISPATCH(update_layers)(*this, false);
}

void LdpcLayers::refine()
{
    HWY_DYNAMIC_DISPATCH(update_layers)(*this, true);
}

int LdpcLayers::failed_checks(int enough) const
{
    return HWY_DYNAMIC_DISPATCH(count_failed_checks)(*this, enough);
}

int LdpcLayers::confidence() const
{
    return HWY_DYNAMIC_DISPATCH(find_confidence)(*this);
}

float add_llrs(const float* llrs, int count, float* sums)
{
    return HWY_DYNAMIC_DISPATCH(add_llrs)(llrs, count, sums);
}

void quantise_llrs(const float* llrs, int count, float gain, int16_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(quantise_llrs)(llrs, count, gain, beliefs);
}

void round_to_bytes(const int16_t* inputs, int count, int8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(round_to_bytes)(inputs, count, bytes);
}

} // namespace gr::otfs::kernel
#endif
