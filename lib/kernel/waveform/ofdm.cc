// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"
#include "kernel/waveform/waveforms.h"

namespace gr::otfs::kernel {

namespace {

/// s[l + n*M] = sum_m X[m, n] * exp(2j*pi*l*m/M) / sqrt(M)
class SubcarrierTransform : public GridTransform
{
public:
    SubcarrierTransform(int M, int N) : dft_(M, N) {}

    void to_slots(const cfloat* grid, cfloat* slots) override { dft_.inverse(grid, slots); }
    void to_grid(const cfloat* slots, cfloat* grid) override { dft_.forward(slots, grid); }

private:
    ColumnDft dft_;
};

} // namespace

Waveform ofdm_waveform(OptionReader& /*options*/)
{
    return {"ofdm", Domain::time_frequency, make_transform<SubcarrierTransform>};
}

} // namespace gr::otfs::kernel
