// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/waveform/delay_track.h"

#include "kernel/core/integers.h"

namespace gr::otfs::kernel {

std::vector<TrackCell> delay_track(const Waveform& waveform, int M, int count)
{
    const std::unique_ptr<GridTransform> transform = waveform.make_transform(M, 1);
    std::vector<cfloat> sent(M);
    sent[M / 2] = 1;
    transform->to_slots(sent.data(), sent.data());

    std::vector<TrackCell> track;
    std::vector<cfloat> heard(M);
    for (int i = 0; i < count; ++i) {
        std::rotate_copy(sent.begin(), sent.begin() + modulo(count / 2 - i, M), sent.end(),
                         heard.begin());
        transform->to_grid(heard.data(), heard.data());
        const auto peak = std::find_if(heard.begin(), heard.end(),
                                       [](cfloat value) { return std::norm(value) > 0.999F; });
        const auto row = static_cast<int>(peak - heard.begin());
        if (row == M || (i == 1 && row == track[0].row))
            return {};
        require(i == 0 || row != track[0].row, "the waveform ", waveform.name,
                " cannot tell apart delays of ", i, " samples with M = ", M, ", but it has ", count,
                " pilots: use at most ", i, ", or a chirp rate that shares no factor with M");
        track.push_back({row, *peak / std::abs(*peak)});
    }
    return track;
}

} // namespace gr::otfs::kernel
