// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/preamble_search.h"

#include "kernel/sync/preamble.h"

namespace gr::otfs::kernel {
namespace {

constexpr ptrdiff_t hops_in_a_segment = 8;
constexpr int segments = LinkFormat::preamble_segments;

/// What is summed over a hop or a segment: r[i + segment] * conj(r[i]), r[i] and |r[i]|^2.
enum Sum : ptrdiff_t { product_re, product_im, value_re, value_im, energy, sum_count };

/// What is summed over a window, beside those: the values with the signs of the products in which
/// they are the earlier and the later factor.
enum WindowSum : ptrdiff_t {
    earlier_re = sum_count,
    earlier_im,
    later_re,
    later_im,
    window_sum_count
};

/// The sign of the product of a segment and the next one, or 0 where the sequence changes.
float product_sign(int segment)
{
    const bool paired = segment >= 0 && (segment + 1) % copies_of_each_sequence != 0;
    return paired ? segment_signs[segment] * segment_signs[segment + 1] : 0;
}

void add_scaled(const float* in, float factor, float* out, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; factor != 0 && i < count; ++i)
        out[i] += factor * in[i];
}

} // namespace

PreambleSearch::PreambleSearch(const LinkFormat& link)
    : preamble_length_(link.preamble_length()), hop_(link.segment_length() / hops_in_a_segment)
{
    // A candidate is settled a preamble and a stride after it ends. That must be within its burst,
    // or a lone burst would wait for more samples.
    stride_ = std::min(link.frame().length() - preamble_length_ - 4 * hop_, 8 * preamble_length_) /
              hop_ * hop_;
    // On noise, products * score is exponential with mean 1. One place in e^10 reaches the second
    // stage, and a preamble does so down to about -5 dB.
    threshold_ = 10.0F / static_cast<float>((segments - 2) * link.segment_length());
    places_.resize(stride_ / hop_);
}

void PreambleSearch::sum_segments(const cfloat* symbols)
{
    const ptrdiff_t hops = reach() / hop_;
    hop_sums_.resize(sum_count * hops);
    for (ptrdiff_t h = 0; h < hops; ++h) {
        const cfloat* now = symbols + h * hop_;
        // The last segment's products are never used.
        const cfloat* later = h + hops_in_a_segment < hops ? now + hops_in_a_segment * hop_ : now;
        float sums[sum_count] = {};
        for (int i = 0; i < hop_; ++i) {
            const float re = now[i].real();
            const float im = now[i].imag();
            sums[product_re] += later[i].real() * re + later[i].imag() * im;
            sums[product_im] += later[i].imag() * re - later[i].real() * im;
            sums[value_re] += re;
            sums[value_im] += im;
            sums[energy] += re * re + im * im;
        }
        for (ptrdiff_t row = 0; row < sum_count; ++row)
            hop_sums_[row * hops + h] = sums[row];
    }
    segment_sums_.assign(hop_sums_.size(), 0);
    for (ptrdiff_t h = 0; h < hops_in_a_segment; ++h)
        add_scaled(&hop_sums_[h], 1, segment_sums_.data(), sum_count * hops - hops_in_a_segment);
}

void PreambleSearch::score_places()
{
    const ptrdiff_t hops = reach() / hop_;
    const auto count = static_cast<ptrdiff_t>(places_.size());
    window_sums_.assign(window_sum_count * count, 0);
    for (int segment = 0; segment < segments; ++segment) {
        const auto add = [&](ptrdiff_t from, float factor, ptrdiff_t to) {
            add_scaled(&segment_sums_[from * hops + segment * hops_in_a_segment], factor,
                       &window_sums_[to * count], count);
        };
        add(energy, 1, energy);
        for (ptrdiff_t part = 0; part < 2; ++part) {
            add(product_re + part, product_sign(segment), product_re + part);
            add(value_re + part, 1, value_re + part);
            add(value_re + part, product_sign(segment), earlier_re + part);
            add(value_re + part, product_sign(segment - 1), later_re + part);
        }
    }

    const float share = 1.0F / static_cast<float>(preamble_length_);
    for (ptrdiff_t i = 0; i < count; ++i) {
        const auto sum = [&](ptrdiff_t row) {
            return cfloat(window_sums_[row * count + i], window_sums_[(row + 1) * count + i]);
        };
        // The sums as they would be with the window's mean taken from every symbol.
        const cfloat mean = sum(value_re) * share;
        const cfloat product =
            sum(product_re) - mean * std::conj(sum(earlier_re)) - std::conj(mean) * sum(later_re);
        const float total = window_sums_[energy * count + i];
        const float varying = total - std::norm(mean) / share;
        const bool measurable = varying > 1e-5F * total && varying > 1e-35F;
        constexpr float paired_share = (segments - 2.0F) / segments;
        places_[i].turn = measurable ? product * (1 / (paired_share * varying)) : cfloat();
        places_[i].score = std::norm(places_[i].turn);
    }
}

void PreambleSearch::scan(const cfloat* symbols, int64_t first, std::vector<Candidate>& found)
{
    sum_segments(symbols);
    score_places();
    int64_t symbol = first;
    for (Candidate& place : places_) {
        place.symbol = symbol;
        if (best_ && symbol - best_->symbol >= preamble_length_) {
            found.push_back(*best_);
            best_.reset();
        }
        if (place.score > (best_ ? best_->score : threshold_))
            best_ = place;
        symbol += hop_;
    }
}

} // namespace gr::otfs::kernel
