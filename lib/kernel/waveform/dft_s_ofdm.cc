// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/waveform/waveforms.h"

#include <algorithm>

namespace gr::otfs::kernel {

namespace {

/// A DFT of each column onto all M subcarriers, and OFDM's inverse DFT. The two cancel, which
/// leaves a single carrier with a cyclic prefix.
class SingleCarrier : public GridTransform
{
public:
    SingleCarrier(int M, int N) : cells_(M * N) {}

    void to_slots(const cfloat* grid, cfloat* slots) override
    {
        if (grid != slots)
            std::copy_n(grid, cells_, slots);
    }
    void to_grid(const cfloat* slots, cfloat* grid) override { to_slots(slots, grid); }

private:
    int cells_;
};

} // namespace

Waveform dft_s_ofdm_waveform(OptionReader& /*options*/)
{
    return {"dft_s_ofdm", Domain::spread, make_transform<SingleCarrier>};
}

} // namespace gr::otfs::kernel
