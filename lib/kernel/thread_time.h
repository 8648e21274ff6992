// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <ctime>

namespace gr::otfs::kernel {

/// The processor time of the calling thread, which other threads' work does not lengthen.
inline double thread_seconds()
{
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

} // namespace gr::otfs::kernel
