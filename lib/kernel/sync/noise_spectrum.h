// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/pilot_samples.h"

namespace gr::otfs::kernel {

/// The spectrum of a frame's noise and interference without its signal, at a coarse resolution.
///
/// The values that only the pilot reaches change slowly from slot to slot, whatever the channel. A
/// high-pass filter across the slots leaves the rest.
class NoiseSpectrum
{
public:
    explicit NoiseSpectrum(const Frame& frame);

    /// Takes frame.length() samples. The result's mean is the variance, and its size is a power of
    /// two. It is zero if the frame has too few slots.
    const std::vector<float>& measure(const cfloat* samples);

    /// The most of a bin's power that can show in another, `distance` bins away.
    float leakage(int distance) const;

private:
    void find_spectra();

    PilotSamples pilots_;
    int slots_;
    std::vector<float> window_;
    std::vector<float> powers_;
    RowDft dft_;
    std::vector<cfloat> spectra_;
};

} // namespace gr::otfs::kernel
