// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/band_ops.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/band_ops.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/blocking-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

// A few rows at a time, which stay in the first cache from their clearing to their power.
double sum_outer_products(const std::vector<OuterProduct>& terms, SlotArray& gains)
{
    const ptrdiff_t depth = gains.depth();
    const int block = std::max(128 / gains.depth(), 4);
    std::vector<bool> is_used(depth);
    for (const OuterProduct& term : terms)
        is_used[term.tap] = true;
    double total = 0;
    for (int group = 0; group < gains.groups(); ++group) {
        for (int first = 0; first < gains.rows(); first += block) {
            const ptrdiff_t rows = std::min(block, gains.rows() - first);
            Pack* const packs = gains.at(group, first);
            std::memset(packs, 0, sizeof(Pack) * rows * depth);
            for (const auto [row_values, slot_values, weight, tap] : terms) {
                for (int lane = 0; lane < Pack::lanes; lane += width) {
                    const Complexes slots =
                        scale(load(slot_values[group], lane), hn::Set(df, weight));
                    for (ptrdiff_t l = 0; l < rows; ++l) {
                        Pack& entry = packs[l * depth + tap];
                        store(add(load(entry, lane),
                                  multiply(slots, broadcast(row_values[first + l]))),
                              entry, lane);
                    }
                }
            }
            Floats sum = hn::Zero(df);
            for (ptrdiff_t d = 0; d < depth; ++d)
                for (ptrdiff_t l = is_used[d] ? 0 : rows; l < rows; ++l)
                    for (int lane = 0; lane < Pack::lanes; lane += width)
                        sum = hn::Add(sum, norm(load(packs[l * depth + d], lane)));
            total += sum_of(sum);
        }
    }
    return total;
}

double total_power(const SlotArray& array)
{
    double total = 0;
    for (int group = 0; group < array.groups(); ++group) {
        for (int l = 0; l < array.rows(); ++l) {
            const Pack* row = array.at(group, l);
            Floats sum = hn::Zero(df);
            for (int d = 0; d < array.depth(); ++d)
                for (int lane = 0; lane < Pack::lanes; lane += width)
                    sum = hn::Add(sum, norm(load(row[d], lane)));
            total += sum_of(sum);
        }
    }
    return total;
}

double copy_scaled_samples(const SlotArray& from, const float* factors, SlotArray& to)
{
    const ptrdiff_t slots = from.slots();
    double total = 0;
    for (int group = 0; group < from.groups(); ++group) {
        const ptrdiff_t first = ptrdiff_t{group} * Pack::lanes;
        for (int l = 0; l < from.rows(); ++l) {
            const float* row_factors = factors + l * slots + first;
            float padded[Pack::lanes] = {};
            if (slots - first < Pack::lanes) {
                std::copy_n(row_factors, slots - first, padded);
                row_factors = padded;
            }
            const Pack* const in = from.at(group, l);
            Pack* const out = to.at(group, l);
            Floats sum = hn::Zero(df);
            for (int d = 0, depth = from.depth(); d < depth; ++d) {
                for (int lane = 0; lane < Pack::lanes; lane += width) {
                    const Complexes gain =
                        scale(load(in[d], lane), hn::LoadU(df, row_factors + lane));
                    store(gain, out[d], lane);
                    sum = hn::Add(sum, norm(gain));
                }
            }
            total += sum_of(sum);
        }
    }
    return total;
}

HWY_INLINE bool is_zero(const Pack& pack)
{
    Floats bits = hn::Zero(df);
    for (int lane = 0; lane < Pack::lanes; lane += width) {
        const Complexes value = load(pack, lane);
        bits = hn::Or(bits, hn::Or(value.re, value.im));
    }
    return hn::AllTrue(df, hn::Eq(bits, hn::Zero(df)));
}

void subtract_response(const ChannelMatrix& channel, const SlotArray& sent, SlotArray& received)
{
    for (int group = 0; group < sent.groups(); ++group) {
        // Before the first decisions all rows but the pilot's are empty, and have no response.
        const Pack* newest = sent.at(group, -channel.first_delay());
        int empty_rows = 0;
        for (int l = 1 - channel.taps(); l < sent.rows(); ++l) {
            empty_rows = is_zero(newest[l]) ? empty_rows + 1 : 0;
            if (l < 0 || empty_rows >= channel.taps())
                continue;
            const Pack* gains = channel.gains().at(group, l);
            Pack& out = *received.at(group, l);
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                const Complexes response =
                    dot(gains, 1, newest + l, -1, channel.taps(), lane).plain();
                store(subtract(load(out, lane), response), out, lane);
            }
        }
    }
}

void match(const ChannelMatrix& channel, const SlotArray& received, float factor,
           SlotArray& matched)
{
    const ptrdiff_t taps = channel.taps();
    for (int group = 0; group < received.groups(); ++group) {
        // A column of H is a diagonal of the stored rows.
        const Pack* column = channel.gains().at(group, channel.first_delay());
        const Pack* echoes = received.at(group, channel.first_delay());
        Pack* out = matched.at(group, 0);
        for (const Pack* const end = out + received.rows(); out != end;
             ++out, ++echoes, column += taps) {
            for (ptrdiff_t d = 0; d < taps; ++d)
                prefetch(column + d, taps * (taps + 1));
            for (int lane = 0; lane < Pack::lanes; lane += width) {
                ProductSum sum;
                for (ptrdiff_t d = 0; d < taps; ++d)
                    sum.add(load_once(column[d * (taps + 1)], lane), load_once(echoes[d], lane));
                store(scale(sum.conjugated(), hn::Set(df, factor)), *out, lane);
            }
        }
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(sum_outer_products);
HWY_EXPORT(total_power);
HWY_EXPORT(copy_scaled_samples);
HWY_EXPORT(subtract_response);
HWY_EXPORT(match);

double sum_outer_products(const std::vector<OuterProduct>& terms, SlotArray& gains)
{
    return HWY_DYNAMIC_DISPATCH(sum_outer_products)(terms, gains);
}

double copy_scaled_samples(const SlotArray& from, const float* factors, SlotArray& to)
{
    return HWY_DYNAMIC_DISPATCH(copy_scaled_samples)(from, factors, to);
}

double total_power(const SlotArray& array)
{
    return HWY_DYNAMIC_DISPATCH(total_power)(array);
}

void ChannelMatrix::subtract_response(const SlotArray& sent, SlotArray& received) const
{
    HWY_DYNAMIC_DISPATCH(subtract_response)(*this, sent, received);
}

void ChannelMatrix::match(const SlotArray& received, float factor, SlotArray& matched) const
{
    HWY_DYNAMIC_DISPATCH(match)(*this, received, factor, matched);
}

} // namespace gr::otfs::kernel
#endif
