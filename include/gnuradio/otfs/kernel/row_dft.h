// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/common.h>

#include <memory>

namespace gr::otfs::kernel {

/// The unitary DFT of each row of a row-major matrix. Input and output may be the same array.
class OTFS_API RowDft
{
public:
    RowDft(int rows, int length);
    ~RowDft();
    RowDft(const RowDft&) = delete;
    RowDft& operator=(const RowDft&) = delete;

    /// With exp(-2j*pi*n*k/length): from time slots to Doppler bins.
    void forward(const cfloat* in, cfloat* out);
    /// With exp(+2j*pi*n*k/length): from Doppler bins to time slots.
    void inverse(const cfloat* in, cfloat* out);

private:
    struct Plans;
    std::unique_ptr<Plans> plans_;
};

} // namespace gr::otfs::kernel
