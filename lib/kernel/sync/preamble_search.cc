// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/preamble_search.h"

#include "kernel/sync/search_stream.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sync/preamble_search.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

constexpr ptrdiff_t hops_in_a_segment = PreambleSearch::hops_in_a_segment;
constexpr int segments = AirFormat::preamble_segments;

/// What is summed over a hop or a segment: r[i + segment] * conj(r[i]).
enum Sum : ptrdiff_t { product_re, product_im };
constexpr ptrdiff_t sum_count = PreambleSearch::sum_count;

/// Fills the rows of `sums`, which are `pitch` apart, with a sum for each hop. `terms` has room
/// for the terms of one vector of hops.
void sum_hops(const cfloat* symbols, ptrdiff_t hop, float* terms, float* sums, ptrdiff_t pitch,
              ptrdiff_t hops)
{
    const ptrdiff_t run = hop * width;
    for (ptrdiff_t h = 0; h < hops; h += width, symbols += run) {
        for (ptrdiff_t i = 0; i < run; i += width) {
            const Complexes now = load(symbols + i, width);
            const Complexes later = load(symbols + i + hops_in_a_segment * hop, width);
            const Complexes product = multiply(later, {now.re, hn::Neg(now.im)});
            hn::StoreU(product.re, df, terms + product_re * run + i);
            hn::StoreU(product.im, df, terms + product_im * run + i);
        }
        // A hop is a power of two, so neighbours are added until each row is one vector.
        for (ptrdiff_t left = sum_count * run / 2; left >= sum_count * width; left /= 2) {
            for (ptrdiff_t i = 0; i < left; i += width) {
                Floats even;
                Floats odd;
                hn::LoadInterleaved2(df, terms + 2 * i, even, odd);
                hn::StoreU(hn::Add(even, odd), df, terms + i);
            }
        }
        for (ptrdiff_t row = 0; row < sum_count; ++row)
            hn::StoreU(hn::LoadU(df, terms + row * width), df, sums + row * pitch + h);
    }
}

/// Turns each hop's sum into that of the segment which begins with it.
void sum_segments(float* sums, ptrdiff_t pitch, ptrdiff_t hops)
{
    for (float* row = sums; row < sums + sum_count * pitch; row += pitch) {
        for (ptrdiff_t h = 0; h < hops; h += width) {
            Floats sum = hn::LoadU(df, row + h);
            for (ptrdiff_t later = 1; later < hops_in_a_segment; ++later)
                sum = hn::Add(sum, hn::LoadU(df, row + h + later));
            hn::StoreU(sum, df, row + h);
        }
    }
}

/// The correlation coefficient of the window at each place, and its squared size.
void score_places(const float* sums, ptrdiff_t pitch, const Preamble& preamble, int length,
                  cfloat* phasors, float* scores, ptrdiff_t count)
{
    const float unit = segments / ((segments - 2.0F) * static_cast<float>(length));
    float weights[segments - 1];
    for (int segment = 0; segment < segments - 1; ++segment)
        weights[segment] = preamble.product_sign(segment) * unit;
    for (ptrdiff_t i = 0; i < count; i += width) {
        Complexes rotation = zeros();
        for (int segment = 0; segment < segments - 1; ++segment) {
            const float* const sum = sums + i + segment * hops_in_a_segment;
            rotation = scale_add(
                {hn::LoadU(df, sum + product_re * pitch), hn::LoadU(df, sum + product_im * pitch)},
                hn::Set(df, weights[segment]), rotation);
        }
        store(rotation, phasors + i, width);
        hn::StoreU(norm(rotation), df, scores + i);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(sum_hops);
HWY_EXPORT(sum_segments);
HWY_EXPORT(score_places);

namespace {

/// On noise, products * score is exponential with mean 1. One place in e^9.5 reaches the second
/// stage, and a preamble does so down to about -5 dB. The others are the same quantile of the sum
/// over 2 to 4 independent antennas.
constexpr PerAntenna<float> chance_limits = {9.5F, 12.1F, 14.3F, 16.3F};

} // namespace

PreambleSearch::PreambleSearch(const AirFormat& format, int antennas)
    : own_(Preamble::of(format)), foreign_(Preamble::foreign_to(format)),
      preamble_length_(format.preamble_length()), hop_(format.segment_length() / hops_in_a_segment)
{
    // A candidate is settled a preamble and a stride after it ends. That must be within its burst,
    // or a lone burst would wait for more samples.
    stride_ =
        std::min(format.frame().length() - preamble_length_ - 4 * hop_, 4 * preamble_length_) /
        SearchStream::step * SearchStream::step;
    threshold_ = chance_limits[0] /
                 static_cast<float>((AirFormat::preamble_segments - 2) * format.segment_length());

    // Every array has room for the last whole vector, whose spare results nothing uses.
    constexpr size_t spare = Pack::lanes;
    const size_t hop = hop_;
    pitch_ = (reach() / hop_ / Pack::lanes + 2) * ptrdiff_t{Pack::lanes};
    terms_.resize(sum_count * hop * Pack::lanes);
    const size_t places = stride_ / hop + spare;
    antennas_.assign(antennas,
                     {std::vector<float>(sum_count * pitch_), std::vector<cfloat>(places)});
    for (auto* scores : {&scores_, &foreign_scores_, &later_scores_, &summed_scores_})
        scores->resize(places);
}

/// From the mean correlation between the antennas' segments.
float PreambleSearch::measure_dependence() const
{
    // What chance and a preamble that is too weak for one antenna add to that.
    constexpr float allowance = 0.15F;
    float together = 0;
    float apart = 1e-30F;
    for (ptrdiff_t row = 0; row < sum_count; ++row) {
        for (ptrdiff_t h = 0; h < reach() / hop_ - hops_in_a_segment; h += hops_in_a_segment / 2) {
            float sum = 0;
            for (const Antenna& antenna : antennas_) {
                const float value = antenna.sums[row * pitch_ + h];
                sum += value;
                apart += value * value;
            }
            together += sum * sum;
        }
    }
    const float correlation = (together / apart - 1) / static_cast<float>(antennas_.size() - 1);
    return std::clamp((correlation - allowance) / (1 - allowance), 0.0F, 1.0F);
}

/// Returns whether any place passes the threshold.
bool PreambleSearch::score(const Preamble& preamble, float dependence, std::vector<float>& scores)
{
    const ptrdiff_t places = stride_ / hop_;
    const auto score_at = [&](Antenna& antenna, std::vector<float>& out) {
        HWY_DYNAMIC_DISPATCH(score_places)
        (antenna.sums.data(), pitch_, preamble, preamble_length_, antenna.phasors.data(),
         out.data(), places);
    };
    score_at(antennas_[0], scores);
    if (const size_t count = antennas_.size(); count > 1) {
        summed_scores_ = scores;
        for (size_t antenna = 1; antenna < count; ++antenna) {
            score_at(antennas_[antenna], later_scores_);
            for (ptrdiff_t place = 0; place < places; ++place) {
                summed_scores_[place] += later_scores_[place];
                scores[place] = std::max(scores[place], later_scores_[place]);
            }
        }
        const float limit = (1 - dependence) * chance_limits[count - 1] +
                            dependence * chance_limits[0] * static_cast<float>(count);
        const float factor = chance_limits[0] / limit;
        for (ptrdiff_t place = 0; place < places; ++place)
            scores[place] = std::max(scores[place], factor * summed_scores_[place]);
    }
    // Counting vectorises, and mostly shows that there is nothing to follow.
    return std::count_if(scores.begin(), scores.begin() + places,
                         [threshold = threshold_](float value) { return value > threshold; }) > 0;
}

void PreambleSearch::scan(const PerAntenna<const cfloat*>& symbols, int64_t first,
                          std::vector<Candidate>& found)
{
    const ptrdiff_t hops = reach() / hop_;
    const ptrdiff_t places = stride_ / hop_;
    for (size_t antenna = 0; antenna < antennas_.size(); ++antenna) {
        float* const sums = antennas_[antenna].sums.data();
        HWY_DYNAMIC_DISPATCH(sum_hops)(symbols[antenna], hop_, terms_.data(), sums, pitch_, hops);
        HWY_DYNAMIC_DISPATCH(sum_segments)(sums, pitch_, hops);
    }
    const float dependence = antennas_.size() > 1 ? measure_dependence() : 0;
    const bool may_be_foreign = score(foreign_, dependence, foreign_scores_);
    if (!score(own_, dependence, scores_) && !may_be_foreign && !best_)
        return;
    for (ptrdiff_t place = 0; place < places; ++place) {
        const int64_t symbol = first + place * hop_;
        if (best_ && symbol - best_->symbol >= preamble_length_) {
            if (!best_->is_foreign)
                found.push_back(*best_);
            best_.reset();
        }
        if (is_best(scores_[place])) {
            best_ = {symbol, scores_[place], {}, dependence};
            for (size_t antenna = 0; antenna < antennas_.size(); ++antenna)
                best_->rotations[antenna] = antennas_[antenna].phasors[place];
        }
        // A preamble scores six times its side lobes on the other's signs. The half leaves cases of
        // doubt to acquisition.
        if (is_best(foreign_scores_[place] / 2))
            best_ = {symbol, foreign_scores_[place] / 2, {}, 0, true};
    }
}

} // namespace gr::otfs::kernel
#endif
