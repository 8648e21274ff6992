// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/notch_filter.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/vector_ops.h"

#include <algorithm>

namespace gr::otfs::kernel {

NotchFilter::NotchFilter(int length, int bins)
    : length_(length), bins_(bins), columns_(units_for(length, bins / 2) + 1), dft_(1, bins),
      column_(bins), spectra_(static_cast<size_t>(columns_) * bins), cuts_(spectra_.size()),
      is_used_(columns_)
{
    // The windows add up to 1, so the columns need only be added to give the frame again.
    for (int i = 0; i < bins; ++i)
        window_.push_back(static_cast<float>(std::pow(std::sin(pi * (i + 0.5) / bins), 2)));
}

const cfloat* NotchFilter::transform(const cfloat* samples, int column)
{
    return transform(samples, column, &spectra_[static_cast<size_t>(column) * bins_]);
}

const cfloat* NotchFilter::transform(const cfloat* samples, int column, cfloat* spectrum)
{
    apply_gains(samples + ptrdiff_t{column - 1} * (bins_ / 2), window_.data(), column_.data(),
                bins_);
    dft_.forward(column_.data(), spectrum);
    return spectrum;
}

float NotchFilter::cut_at(int sample, double frequency) const
{
    const int hop = bins_ / 2;
    const auto bin = static_cast<int>(frequency * bins_);
    const auto beyond = static_cast<float>(frequency * bins_ - bin);
    float cut = 0;
    for (const int column : {sample / hop, sample / hop + 1}) {
        const float* const cuts = &cuts_[static_cast<size_t>(column) * bins_];
        if (is_used_[column])
            cut += window_[sample - (column - 1) * hop] *
                   ((1 - beyond) * cuts[bin % bins_] + beyond * cuts[(bin + 1) % bins_]);
    }
    return cut;
}

void NotchFilter::add_cut(float factor, cfloat* samples)
{
    for (int column = 0; column < columns_; ++column) {
        if (!is_used_[column])
            continue;
        apply_gains(&spectra_[static_cast<size_t>(column) * bins_], cuts(column), column_.data(),
                    bins_);
        dft_.inverse(column_.data(), column_.data());
        const int start = (column - 1) * (bins_ / 2);
        const int first = std::max(start, 0);
        add_scaled(&column_[first - start], factor, samples + first,
                   std::min(start + bins_, length_) - first);
    }
}

void NotchFilter::add_cut_of(const cfloat* frame, float factor, cfloat* samples)
{
    for (int column = 0; column < columns_; ++column)
        if (is_used_[column])
            transform(frame, column);
    add_cut(factor, samples);
}

} // namespace gr::otfs::kernel
