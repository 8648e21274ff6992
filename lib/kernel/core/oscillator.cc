// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/oscillator.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

void BlockStream::mix(cfloat* samples, ptrdiff_t count)
{
    draw(count, [samples](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
        multiply_samples(samples + done, values, 1, samples + done, run);
    });
}

Oscillator::Oscillator(double frequency, cdouble gain) : gain_(gain)
{
    set_frequency(frequency);
}

void Oscillator::set_frequency(double frequency)
{
    frequency_ = frequency;
    const cdouble step = phasor(frequency);
    cdouble rotation = 1;
    for (cfloat& value : phasors_) {
        value = cfloat(rotation);
        rotation *= step;
    }
}

void Oscillator::make_block(cfloat* values)
{
    std::fill_n(values, stream_block, cfloat(gain_ * phasor(cycles_)));
    multiply_samples(values, phasors_.data(), 1, values, stream_block);
    cycles_ += frequency_ * stream_block;
    cycles_ -= std::floor(cycles_);
}

void Chirp::make_block(cfloat* values)
{
    const cdouble growth = phasor(rate_);
    cdouble step = phasor(rate_ * (time_ + 0.5));
    cdouble rotation = phasor(rate_ / 2 * time_ * time_);
    for (int i = 0; i < stream_block; ++i, rotation *= step, step *= growth)
        values[i] = cfloat(rotation);
    time_ += stream_block;
}

} // namespace gr::otfs::kernel
