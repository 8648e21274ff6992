// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/soft_symbols.h>

#include <algorithm>

namespace gr::otfs::kernel {

void symbol_variances(const Constellation& constellation, const float* llrs, ptrdiff_t count,
                      float* variances)
{
    const int bits = constellation.bits_per_symbol();
    const std::vector<cfloat>& points = constellation.points();
    for (ptrdiff_t i = 0; i < count; ++i, llrs += bits) {
        float ones[32];
        for (int bit = 0; bit < bits; ++bit)
            ones[bit] = 1 / (1 + std::exp(-std::clamp(llrs[bit], -30.0F, 30.0F)));
        cfloat mean;
        float energy = 0;
        for (size_t label = 0; label < points.size(); ++label) {
            float chance = 1;
            for (int bit = 0; bit < bits; ++bit)
                chance *= (label >> (bits - 1 - bit) & 1) != 0 ? ones[bit] : 1 - ones[bit];
            mean += chance * points[label];
            energy += chance * std::norm(points[label]);
        }
        variances[i] = std::max(energy - std::norm(mean), 0.0F);
    }
}

} // namespace gr::otfs::kernel
