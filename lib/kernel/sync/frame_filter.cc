// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/frame_filter.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

FrameFilter::FrameFilter(const AirFormat& format)
    : length_(format.frame().length()), pilot_interval_(format.frame().pilot_interval()),
      symbol_rate_hz_(format.symbol_rate_hz()), filter_(format), centre_(format.frame())
{
}

int64_t FrameFilter::raw_samples() const
{
    return filter_.samples_for(length_);
}

void FrameFilter::read(const RawFrame& raw, SyncedFrame& frame)
{
    const FlushDenormals flush;
    filter(raw, frame);
    for (int antenna = 0; antenna < frame.measured.antennas; ++antenna)
        normalize(antenna, frame);
    centre(raw, frame);
}

void FrameFilter::begin(const RawFrame& raw, SyncedFrame& frame) const
{
    frame.symbols.resize(static_cast<size_t>(frame.measured.antennas) * length_);
    frame.scale = phasor(raw.frequency * AirFormat::pulse_half_span);
}

void FrameFilter::filter(const RawFrame& raw, SyncedFrame& frame)
{
    begin(raw, frame);
    for (int antenna = 0; antenna < frame.measured.antennas; ++antenna)
        filter_.filter(raw.antennas[antenna].samples, raw.antennas[antenna].dc, raw.frequency,
                       symbols_of(antenna, frame), length_);
}

void FrameFilter::normalize(int antenna, SyncedFrame& frame) const
{
    cfloat* const symbols = symbols_of(antenna, frame);
    const double power = moments(symbols, length_).mean_square;
    const auto gain = static_cast<float>(power > 1e-35 ? 1 / std::sqrt(power) : 0);
    scale_samples(symbols, gain, symbols, length_);
    if (antenna == 0)
        frame.scale *= std::sqrt(power);
}

void FrameFilter::centre(const RawFrame& raw, SyncedFrame& frame)
{
    Measurements& measured = frame.measured;
    PerAntenna<DopplerCentre::Input> inputs;
    for (int antenna = 0; antenna < measured.antennas; ++antenna)
        inputs[antenna] = {symbols_of(antenna, frame), raw.antennas[antenna].weight};
    const double cycles = centre_.find(inputs).front();
    const double shift = cycles / pilot_interval_;
    for (int antenna = 0; shift != 0 && antenna < measured.antennas; ++antenna)
        rotate_samples(symbols_of(antenna, frame), 0, -shift, length_);
    measured.cfo_hz = (raw.frequency + shift) * symbol_rate_hz_;
    // A preamble that far from the spectrum's middle may as well lie on its other side.
    measured.cfo_is_ambiguous = measured.cfo_is_ambiguous || std::abs(cycles) > 0.25;
}

} // namespace gr::otfs::kernel
