// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/burst_shaper.h>

#include "kernel/core/simd/vector_ops.h"
#include "kernel/format/preamble.h"
#include "kernel/link/pulse_shaping.h"

namespace gr::otfs::kernel {
namespace {

constexpr int span = pulse_taps - 1;

} // namespace

BurstShaper::BurstShaper(const AirFormat& format, const TransmitterSettings& settings)
    : frame_length_(format.frame().length()), frame_start_(span + format.frame_offset()),
      burst_symbols_(format.burst_samples() / format.samples_per_symbol()),
      samples_per_symbol_(format.samples_per_symbol()),
      phases_(static_cast<size_t>(samples_per_symbol_) * pulse_taps),
      padded_(format.layers(), std::vector<cfloat>(span + burst_symbols_ + shaping_slack))
{
    const size_t sps = samples_per_symbol_;
    const std::vector<float> pulse = format.pulse();
    const auto gain =
        static_cast<float>(settings.level * std::sqrt(static_cast<double>(sps) / format.layers()));
    for (size_t i = 0; i < pulse.size(); ++i)
        phases_[i % sps * pulse_taps + span - i / sps] = gain * pulse[i];

    for (int layer = 0; layer < format.layers(); ++layer) {
        const auto preamble = Preamble::of(format).symbols(format.segment_length(), layer);
        std::copy(preamble.begin(), preamble.end(), padded_[layer].begin() + span);
    }
}

void BurstShaper::shape(const cfloat* symbols, cfloat* samples, int layer)
{
    const auto layers = static_cast<ptrdiff_t>(padded_.size());
    cfloat* const frame = &padded_.at(layer)[frame_start_];
    for (ptrdiff_t i = 0; layers > 1 && i < frame_length_; ++i)
        frame[i] = symbols[i * layers + layer];
    copy_usable(layers > 1 ? frame : symbols, frame, frame_length_);
    shape_pulses({phases_.data(), samples_per_symbol_}, padded_[layer].data(), burst_symbols_, peak,
                 samples);
}

} // namespace gr::otfs::kernel
