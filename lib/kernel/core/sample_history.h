// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include "kernel/core/state_archive.h"

#include <algorithm>
#include <vector>

namespace gr::otfs::kernel {

/// The recent part of a stream, addressed by position. Zeros precede position 0.
class OTFS_API SampleHistory
{
public:
    explicit SampleHistory(int64_t leading_zeros) : samples_(leading_zeros), first_(-leading_zeros)
    {
    }

    /// The position of the next sample to come.
    int64_t end() const { return end_; }
    const cfloat* at(int64_t position) const { return samples_.data() + (position - first_); }

    /// Appends samples, with zeros in place of NaN and the like. Returns how many those were.
    size_t append(const cfloat* samples, size_t count);
    void append_zeros(size_t count);
    /// Appends samples that the caller then writes.
    cfloat* grow(size_t count);

    /// Takes back the last samples, which must not have been released.
    void drop_last(int64_t count) { end_ -= count; }

    /// Allows the samples before `position` to go.
    void release_before(int64_t position);

    void exchange(StateArchive& archive) { archive(samples_, first_, end_); }

private:
    /// It never shrinks, so that new room need not be cleared.
    std::vector<cfloat> samples_;
    int64_t first_;
    int64_t end_ = 0;
};

} // namespace gr::otfs::kernel
