// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver_threads.h"

#include <gnuradio/otfs/frame_receiver.h>

#include <sched.h>
#include <thread>

namespace gr::otfs {

int usable_processors()
{
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

int receiver_threads(const kernel::AirFormat& format, int asked)
{
    constexpr int most = frame_receiver::max_threads;
    kernel::require(asked >= 0 && asked <= most, "threads is ", asked, ": use 1 to ", most,
                    ", or 0 for one on each processor");
    // Each thread has a receiver of its own, which takes some 400 bytes for a cell.
    const int affordable =
        4 * kernel::limits::grid_cells / format.layers() / format.stacked_frame().cells();
    kernel::require(asked <= affordable, "threads is ", asked, ": use at most ", affordable,
                    " on a grid of ", format.frame().M(), " x ", format.frame().N());
    if (asked > 0)
        return asked;
    return std::min({usable_processors(), frame_receiver::most_automatic_threads, affordable});
}

} // namespace gr::otfs
