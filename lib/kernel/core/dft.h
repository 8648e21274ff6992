// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <memory>
#include <mutex>
#include <vector>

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

    /// The same times sqrt(length), which saves a pass. The arrays must not overlap, and are best
    /// an even number of values from the start of a vector.
    void forward_unscaled(const cfloat* in, cfloat* out);
    void inverse_unscaled(const cfloat* in, cfloat* out);

private:
    struct Plans;
    std::unique_ptr<Plans> plans_;
};

/// The same for each column.
class ColumnDft
{
public:
    ColumnDft(int length, int columns);

    void forward(const cfloat* in, cfloat* out) { run(&RowDft::forward, in, out); }
    void inverse(const cfloat* in, cfloat* out) { run(&RowDft::inverse, in, out); }

private:
    void run(void (RowDft::*direction)(const cfloat*, cfloat*), const cfloat* in, cfloat* out);

    int length_;
    int columns_;
    RowDft dft_;
    std::vector<cfloat> transposed_;
};

/// FFTW's own lock guards its planner, but not its wisdom. A library that loads or saves wisdom
/// under a mutex gives that here, and every plan is then made and destroyed under it too.
OTFS_API void share_fft_planner_mutex(std::mutex& mutex);

} // namespace gr::otfs::kernel
