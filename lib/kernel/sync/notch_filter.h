// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/dft.h"

namespace gr::otfs::kernel {

/// A filter that changes with time: it takes a share out of each cell of a frame's short-time
/// Fourier transform (STFT). Its columns have Hann windows, and overlap by half.
class NotchFilter
{
public:
    /// For frames of `length` samples. `bins` is even.
    NotchFilter(int length, int bins);

    int bins() const { return bins_; }
    int columns() const { return columns_; }

    /// The samples on each side of the frame that its first and last columns reach.
    int margin() const { return bins_; }

    /// Transforms one column of a frame with its margins, and keeps the result for add_cut().
    const cfloat* transform(const cfloat* samples, int column);
    /// The same of an inner column, which needs no margins. It lasts only until the next call.
    const cfloat* glance(const cfloat* samples, int column)
    {
        return transform(samples, column, column_.data());
    }

    /// The share of each bin's amplitude that is cut out. A column is ignored unless it is in use.
    float* cuts(int column) { return &cuts_[static_cast<size_t>(column) * bins_]; }
    void use(int column, bool is_used) { is_used_[column] = is_used; }

    /// The cut at a sample of the frame, between the columns, and at a frequency from 0 to 1 cycle
    /// a sample, between the bins.
    float cut_at(int sample, double frequency) const;

    /// Adds `factor` times what is cut out of the columns, as they were last transformed.
    void add_cut(float factor, cfloat* samples);
    /// The same of another frame with its margins.
    void add_cut_of(const cfloat* frame, float factor, cfloat* samples);

private:
    const cfloat* transform(const cfloat* samples, int column, cfloat* spectrum);

    int length_;
    int bins_;
    int columns_;
    RowDft dft_;
    std::vector<float> window_;
    std::vector<cfloat> column_;
    std::vector<cfloat> spectra_;
    std::vector<float> cuts_;
    std::vector<bool> is_used_;
};

} // namespace gr::otfs::kernel
