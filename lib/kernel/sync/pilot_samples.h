// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/dft.h"
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <optional>

namespace gr::otfs::kernel {

/// The values in a frame's samples that only its pilot reaches: an embedded pilot's last rows, or a
/// comb's subcarriers without their scrambling. From one measurement to the next they change only
/// as the channel does, and by cycles().
class PilotSamples
{
public:
    explicit PilotSamples(const Frame& frame);

    bool are_subcarriers() const { return dft_.has_value(); }
    int count() const { return frame_.pilot_count(); }
    int rows() const { return rows_; }
    /// The pilot's own rotation, from one measurement to the next.
    double cycles() const;

    /// Where in the frame a measurement's samples begin. A comb's take a whole slot.
    int start_of(int measurement) const;

    /// Takes frame.length() samples, and keeps the first `measurements`.
    void read(const cfloat* samples, int measurements);
    /// The rows() values of a measurement. The next one's follow.
    cfloat* at(int measurement) { return &values_[static_cast<size_t>(measurement) * rows()]; }

    /// Changes the samples so that a measurement has the values that are now at().
    void write(int measurement, cfloat* samples);

private:
    Frame frame_;
    std::optional<RowDft> dft_;
    int rows_;
    /// As in CombCells.
    std::vector<int> subcarriers_;
    std::vector<float> signs_;
    std::vector<cfloat> values_;
    std::vector<cfloat> spectrum_;
};

} // namespace gr::otfs::kernel
