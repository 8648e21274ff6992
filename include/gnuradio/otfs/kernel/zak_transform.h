// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/frame.h>
#include <gnuradio/otfs/kernel/row_dft.h>

namespace gr::otfs::kernel {

/// The OTFS modulator and demodulator: the discrete Zak transform and the frame's prefix.
///
/// s[l + n*M] = sum_k X[l, k] * exp(2j*pi*n*k/N) / sqrt(N)
class OTFS_API ZakTransform
{
public:
    explicit ZakTransform(const Frame& frame);

    const Frame& frame() const { return frame_; }

    /// From frame.cells() symbols to frame.length() samples.
    void modulate(const cfloat* grid, cfloat* samples);

    /// From frame.length() samples to frame.cells() symbols. A cyclic prefix is dropped. What
    /// spilled into zero padding is added to the start, which makes the channel cyclic too.
    void demodulate(const cfloat* samples, cfloat* grid);

private:
    Frame frame_;
    RowDft dft_;
    std::vector<cfloat> slots_;
};

} // namespace gr::otfs::kernel
