// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/resampler.h"

#include "kernel/core/kaiser.h"
#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr double stopband_db = 70;
/// Kaiser's formulas promise too much of a shorter filter.
constexpr double widest_transition = 0.4;
/// In one sample of the lower rate. Half a phase turns the passband's edge by under -70 dB.
constexpr double phases_per_sample = 4096;

} // namespace

Resampler::Resampler(const Settings& settings) : settings_(settings)
{
    require(settings.in_rate_hz > 0 && ratio() >= 0.999e-3 && ratio() <= 1e6, "the rates are ",
            settings.in_rate_hz, " and ", settings.out_rate_hz,
            " Hz: the second must be 0.001 to 1e6 times the first");
    require(settings.passband >= 0 && settings.passband <= 0.97, "the passband is ",
            settings.passband, ": use 0 to 0.97");
    set_offset_hz(settings.offset_hz);
    const double step = settings.in_rate_hz / settings.out_rate_hz;
    step_ = {static_cast<int64_t>(step),
             static_cast<uint64_t>(std::ldexp(step - std::floor(step), 64))};
    if (step != 1)
        design_filter();
    restart();
}

void Resampler::design_filter()
{
    // Kaiser's formulas for the length and the window's shape.
    constexpr int multiple = PolyphaseBank::tap_multiple;
    const double lower = std::min(1.0, ratio());
    const double transition = std::min(1 - settings_.passband, widest_transition);
    const double length = (stopband_db - 7.95) / (14.36 * transition * lower);
    tap_count_ = multiple * static_cast<int64_t>(std::ceil(length / multiple));
    const double half = static_cast<double>(tap_count_) / 2;
    const KaiserSinc pulse(half * lower, 0.1102 * (stopband_db - 8.7));

    phase_bits_ = static_cast<int>(std::ceil(std::log2(phases_per_sample * lower)));
    // A step such as 2 or 1.25 only ever meets a few of them.
    while (phase_bits_ > 1 && step_.fraction << (phase_bits_ - 1) == 0)
        --phase_bits_;
    const int64_t phases = int64_t{1} << phase_bits_;
    taps_.resize(phases * tap_count_ / multiple);
    std::vector<double> filter(tap_count_);
    for (int64_t phase = 0; phase < phases; ++phase) {
        const double centre = half - 1 + std::ldexp(static_cast<double>(phase), -phase_bits_);
        double gain = 0;
        for (int64_t j = 0; j < tap_count_; ++j)
            gain += filter[j] = pulse((static_cast<double>(j) - centre) * lower);
        for (int64_t j = 0; j < tap_count_; ++j)
            std::fill_n(&taps_[(phase * tap_count_ + j) / multiple].values[2 * (j % multiple)], 2,
                        static_cast<float>(filter[j] / gain));
    }
}

void Resampler::restart()
{
    // Half a phase makes the filter's choice, which rounds down, the nearest.
    at_ = changes_rate() ? Position{1 - tap_count_ / 2, uint64_t{1} << (63 - phase_bits_)}
                         : Position{};
    history_ = SampleHistory(-at_.whole);
    outputs_ = 0;
}

void Resampler::set_offset_hz(double offset_hz)
{
    const double higher_hz = std::max(settings_.in_rate_hz, settings_.out_rate_hz);
    require(std::abs(offset_hz) <= higher_hz / 2, "the offset is ", offset_hz, " Hz: use ",
            -higher_hz / 2, " to ", higher_hz / 2);
    settings_.offset_hz = offset_hz;
    oscillator_.set_frequency(-offset_hz / higher_hz);
    has_shifted_ = has_shifted_ || offset_hz != 0;
}

int64_t Resampler::tail_samples() const
{
    return changes_rate() ? tap_count_ + step_.whole + 1 : 0;
}

int64_t Resampler::output_at(int64_t input) const
{
    return std::llround(static_cast<double>(input) * ratio());
}

void Resampler::push(const cfloat* samples, size_t count)
{
    cfloat* const held = history_.grow(count);
    if (has_shifted_ && shifts_input())
        oscillator_.draw(static_cast<ptrdiff_t>(count),
                         [=](const cfloat* phasors, ptrdiff_t done, ptrdiff_t run) {
                             multiply_samples(samples + done, phasors, 1, held + done, run);
                         });
    else
        std::copy_n(samples, count, held);
}

void Resampler::push_zeros(size_t count)
{
    const std::vector<cfloat> zeros(count);
    push(zeros.data(), count);
}

size_t Resampler::ready() const
{
    constexpr double most = 1 << 30;
    const int64_t last_start = history_.end() - std::max<int64_t>(tap_count_, 1);
    // A count that is surely too low, and then exact steps.
    const double estimate = static_cast<double>(last_start - at_.whole) * ratio() - 1;
    auto count = static_cast<uint32_t>(std::clamp(estimate, 0.0, most));
    Position at = at_;
    for (at.advance(step_.times(count)); at.whole <= last_start && count < most; at.advance(step_))
        ++count;
    return count;
}

void Resampler::pull(cfloat* out, size_t count)
{
    const auto length = static_cast<ptrdiff_t>(count);
    const int64_t first = at_.whole;
    if (changes_rate()) {
        at_.whole = 0;
        filter_polyphase({taps_.front().values, tap_count_, phase_bits_}, history_.at(first), at_,
                         step_, out, length);
        at_.whole += first;
    } else {
        std::copy_n(history_.at(first), count, out);
        at_.whole += length;
    }
    if (has_shifted_ && !shifts_input())
        oscillator_.mix(out, length);
    history_.release_before(at_.whole);
    outputs_ += length;
}

} // namespace gr::otfs::kernel
