// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/burst_shaper.h>

#include "kernel/simd/vector_ops.h"
#include "kernel/sync/preamble.h"

namespace gr::otfs::kernel {
namespace {

constexpr int span = 2 * LinkFormat::pulse_half_span;

} // namespace

BurstShaper::BurstShaper(const LinkFormat& link)
    : frame_length_(link.frame().length()), frame_start_(span + link.preamble_length()),
      phases_(link.samples_per_symbol(), std::vector<float>(span + 1)),
      filtered_(link.burst_samples() / link.samples_per_symbol())
{
    const size_t sps = phases_.size();
    const std::vector<float> pulse = link.pulse();
    const auto gain = static_cast<float>(link.settings().level * std::sqrt(sps));
    for (size_t i = 0; i < pulse.size(); ++i)
        phases_[i % sps][span - i / sps] = gain * pulse[i];

    padded_.resize(span + filtered_.size());
    const std::vector<cfloat> preamble = preamble_symbols(link.segment_length());
    std::copy(preamble.begin(), preamble.end(), padded_.begin() + span);
}

void BurstShaper::shape(const cfloat* symbols, cfloat* samples)
{
    copy_usable(symbols, &padded_[frame_start_], frame_length_);
    const auto limited = [](float value) { return std::min(std::max(value, -peak), peak); };
    const size_t sps = phases_.size();
    for (size_t phase = 0; phase < sps; ++phase) {
        std::fill(filtered_.begin(), filtered_.end(), cfloat());
        add_filtered(padded_.data(), phases_[phase].data(), span + 1, filtered_.data(),
                     static_cast<ptrdiff_t>(filtered_.size()));
        for (size_t i = 0; i < filtered_.size(); ++i)
            samples[i * sps + phase] = {limited(filtered_[i].real()), limited(filtered_[i].imag())};
    }
}

} // namespace gr::otfs::kernel
