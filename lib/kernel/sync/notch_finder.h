// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/sync/evidence.h"
#include "kernel/sync/noise_spectrum.h"
#include "kernel/sync/notch_filter.h"

namespace gr::otfs::kernel {

/// Finds the narrowband signals in a frame, and sets a NotchFilter to them.
///
/// A channel within the pilot's taps makes the spectrum's peaks no narrower than the band over
/// those taps. So a greatest-of CFAR test asks more of a peak the wider it is. It runs on the whole
/// frame's spectrum for steady signals, and on that of a few columns for those that hop. A steady
/// signal that is too wide or too weak for that test shows in the NoiseSpectrum.
class NotchFinder
{
public:
    explicit NotchFinder(const Frame& frame);

    /// Looks at a few columns only. If this is false, find() would hardly be certain of anything.
    bool suspects(const cfloat* samples);

    /// The samples have the filter's margins. Returns whether there is a notch. The filter then
    /// holds the transform of these samples.
    bool find(const cfloat* samples, Evidence evidence);

    NotchFilter& filter() { return filter_; }
    /// The mean share of the band that the notches take.
    double share() const { return share_; }

private:
    float* powers(int column) { return &powers_[static_cast<size_t>(column) * bins_]; }
    void find_pilot_discounts(const Frame& frame);
    void measure(const cfloat* spectrum, int column);
    void weigh_columns();
    void average(int first_column, int end_column);
    float median_outside(const std::vector<float>& floors);
    bool find_steady(const std::vector<float>& noise, float strictness, float height);
    void bound_the_signal(const std::vector<float>& noise);
    void test_contrasts(float strictness, float height, std::vector<float>& floors);
    void test_noise(const std::vector<float>& noise, std::vector<float>& floors);
    bool widen(std::vector<float>& floors) const;
    void set_cuts(int column);

    NotchFilter filter_;
    int bins_;
    NoiseSpectrum noise_;
    /// For each bin, or empty.
    std::vector<float> pilot_discounts_;
    /// How far from a bin its neighbours are taken, and by what ratio it must then exceed them.
    std::vector<std::pair<int, float>> contrasts_;
    std::vector<float> powers_;
    std::vector<float> weights_;
    std::vector<float> sorted_;
    std::vector<float> mean_;
    /// A smoothed spectrum, three times in a row, since its ends meet.
    std::vector<float> spectrum_;
    /// The power of its bins without interference.
    float level_ = 0;
    /// The power that each bin would have without its interference, or infinity if it has none.
    std::vector<float> steady_floors_;
    std::vector<float> floors_;
    /// Up to this power, a wide peak is known to be the channel's.
    std::vector<float> signal_bounds_;
    double share_ = 0;
};

} // namespace gr::otfs::kernel
