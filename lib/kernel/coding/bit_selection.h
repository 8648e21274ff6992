// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include <algorithm>

namespace gr::otfs::kernel {

/// Puncturing and repetition: which bits of a mother code are sent, and the way back for LLRs.
struct BitSelection {
    /// For each bit that is sent, its place in the mother code's word.
    std::vector<int> sources;

    static float limited(float llr)
    {
        return std::isnan(llr) ? 0 : std::clamp(llr, -max_llr, max_llr);
    }

    void select(const std::vector<uint8_t>& mother, uint8_t* sent) const
    {
        for (const int source : sources)
            *sent++ = mother[source];
    }

    void combine(const float* llrs, std::vector<float>& mother) const
    {
        std::fill(mother.begin(), mother.end(), 0.0F);
        for (const int source : sources)
            mother[source] += limited(*llrs++);
    }

    /// What is extrinsic to one copy of a bit includes its other copies.
    void spread(const float* llrs, const std::vector<float>& combined,
                const std::vector<float>& mother_extrinsic, float* extrinsic) const
    {
        for (const int source : sources)
            *extrinsic++ = limited(combined[source] - limited(*llrs++) + mother_extrinsic[source]);
    }
};

} // namespace gr::otfs::kernel
