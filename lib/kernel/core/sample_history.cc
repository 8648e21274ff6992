// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/sample_history.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

cfloat* SampleHistory::grow(size_t count)
{
    const auto held = static_cast<size_t>(end_ - first_);
    samples_.resize(std::max(samples_.size(), held + count));
    end_ += static_cast<int64_t>(count);
    return samples_.data() + held;
}

void SampleHistory::append_zeros(size_t count)
{
    std::fill_n(grow(count), count, cfloat());
}

size_t SampleHistory::append(const cfloat* samples, size_t count)
{
    return copy_usable(samples, grow(count), static_cast<ptrdiff_t>(count));
}

void SampleHistory::release_before(int64_t position)
{
    // Moving the rest only when it is the smaller part keeps the cost of a sample constant.
    position = std::min(position, end());
    if (position - first_ > 2 * (end() - position)) {
        std::copy(at(position), at(end_), samples_.data());
        first_ = position;
    }
}

} // namespace gr::otfs::kernel
