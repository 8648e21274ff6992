// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs::kernel {

/// The modulator and demodulator: the transform of the frame's waveform, and its prefix.
class OTFS_API Modulator
{
public:
    explicit Modulator(const Frame& frame);

    const Frame& frame() const { return frame_; }

    /// From frame.cells() symbols to frame.length() samples.
    void modulate(const cfloat* grid, cfloat* samples);

    /// From frame.length() samples to frame.cells() symbols. A cyclic prefix is dropped. What
    /// spilled into zero padding is added to the start, which makes the channel cyclic too.
    void demodulate(const cfloat* samples, cfloat* grid);

private:
    Frame frame_;
    std::unique_ptr<GridTransform> transform_;
    std::vector<cfloat> slots_;
};

} // namespace gr::otfs::kernel
