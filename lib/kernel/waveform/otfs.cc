// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"
#include "kernel/waveform/waveforms.h"

namespace gr::otfs::kernel {

namespace {

/// s[l + n*M] = sum_k X[l, k] * exp(2j*pi*n*k/N) / sqrt(N)
class DiscreteZakTransform : public GridTransform
{
public:
    DiscreteZakTransform(int M, int N) : dft_(M, N) {}

    void to_slots(const cfloat* grid, cfloat* slots) override { dft_.inverse(grid, slots); }
    void to_grid(const cfloat* slots, cfloat* grid) override { dft_.forward(slots, grid); }

private:
    RowDft dft_;
};

} // namespace

Waveform otfs_waveform(OptionReader& /*options*/)
{
    return {"otfs", Domain::delay_doppler, make_transform<DiscreteZakTransform>};
}

} // namespace gr::otfs::kernel
