// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/amplifier.h"

namespace gr::otfs::kernel {

Amplifier::Amplifier(const AmplifierSettings& settings) : settings_(settings)
{
    require(settings.saturation >= 1e-12 && settings.saturation <= limits::amplitude,
            "the amplifier saturates at ", settings.saturation, ": use 1e-12 to ",
            limits::amplitude);
    require(settings.smoothness >= 0.5 && settings.smoothness <= 100,
            "the amplifier's smoothness is ", settings.smoothness, ": use 0.5 to 100");
}

void Amplifier::apply(const cfloat* in, size_t count, cfloat* out) const
{
    const double scale = 1 / (settings_.saturation * settings_.saturation);
    const auto p = static_cast<float>(settings_.smoothness);
    for (size_t i = 0; i < count; ++i) {
        const double drive = std::norm(cdouble(in[i])) * scale;
        // Past saturation the same gain is written with 1 / drive, whose power cannot overflow.
        const double excess = std::max(drive, 1.0);
        const auto ratio = static_cast<float>(drive / (excess * excess));
        const float knee = std::pow(1 + std::pow(ratio, p), -0.5F / p);
        out[i] = cfloat(cdouble(in[i]) * (knee / std::sqrt(excess)));
    }
}

} // namespace gr::otfs::kernel
