// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/sample_history.h>

#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {

size_t SampleHistory::append(const cfloat* samples, size_t count)
{
    append_zeros(count);
    return copy_usable(samples, samples_.data() + samples_.size() - count,
                       static_cast<ptrdiff_t>(count));
}

void SampleHistory::release_before(int64_t position)
{
    // Moving the rest only when it is the smaller part keeps the cost of a sample constant.
    position = std::min(position, end());
    if (position - first_ > 2 * (end() - position)) {
        samples_.erase(samples_.begin(), samples_.begin() + (position - first_));
        first_ = position;
    }
}

} // namespace gr::otfs::kernel
