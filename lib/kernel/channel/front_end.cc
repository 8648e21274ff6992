// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/front_end.h"

#include <algorithm>

namespace gr::otfs::kernel {

// Each part of a complex Gaussian has half of its variance.
PhaseNoise::PhaseNoise(double step_rad, uint64_t seed)
    : scale_(std::sqrt(2.0) * step_rad), steps_(seed)
{
    require(step_rad >= 0 && step_rad <= pi, "phase_noise_rad is ", step_rad, ": use 0 to pi");
}

void PhaseNoise::make_block(cfloat* values)
{
    steps_.draw(stream_block, [&](const cfloat* steps, ptrdiff_t done, ptrdiff_t run) {
        for (ptrdiff_t i = 0; i < run; ++i) {
            phase_ += scale_ * steps[i].real();
            values[done + i] = std::polar(1.0F, static_cast<float>(phase_));
        }
    });
    phase_ = std::remainder(phase_, 2 * pi);
}

FrontEnd::FrontEnd(const FrontEndSettings& settings) : settings_(settings)
{
    require(is_usable(settings.dc) && is_usable(settings.image),
            "the front end's DC and image must be finite");
    require(settings.full_scale >= 0 && settings.full_scale <= limits::amplitude, "full_scale is ",
            settings.full_scale, ": use a finite level, or 0 for no clipping");
    require(settings.bits == 0 || (settings.bits > 0 && settings.bits <= 24), "bits is ",
            settings.bits, ": use 1 to 24, or 0 for no quantisation");
    require(settings.bits == 0 || settings.full_scale > 0, "quantisation needs a full_scale");
    for (const auto& [frequency, amplitude] : settings.spurs) {
        require(std::abs(frequency) <= 0.5, "a spur is at ", frequency,
                " times the sample rate: keep it within half the sample rate");
        require(is_usable(amplitude), "a spur's amplitude is ", amplitude, ": use a finite one");
        spurs_.emplace_back(frequency, amplitude);
    }
}

void FrontEnd::apply(cfloat* samples, ptrdiff_t count)
{
    for (Oscillator& spur : spurs_)
        spur.draw(count, [samples](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
            for (ptrdiff_t i = 0; i < run; ++i)
                samples[done + i] += values[i];
        });
    if (settings_.image != cfloat() || settings_.dc != cfloat())
        for (ptrdiff_t i = 0; i < count; ++i)
            samples[i] += settings_.image * std::conj(samples[i]) + settings_.dc;
    if (settings_.full_scale > 0)
        convert(samples, count);
}

void FrontEnd::convert(cfloat* samples, ptrdiff_t count) const
{
    const double limit = settings_.full_scale;
    const double step = settings_.bits > 0 ? std::ldexp(limit, 1 - settings_.bits) : 0;
    // Two's complement has one code fewer above zero than below.
    const auto converted = [=](double value) {
        const double clipped = std::clamp(value, -limit, limit - step);
        return static_cast<float>(step > 0 ? step * std::rint(clipped / step) : clipped);
    };
    for (ptrdiff_t i = 0; i < count; ++i)
        samples[i] = {converted(samples[i].real()), converted(samples[i].imag())};
}

} // namespace gr::otfs::kernel
