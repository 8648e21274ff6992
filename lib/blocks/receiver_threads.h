// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

namespace gr::otfs {

int usable_processors();

/// How many frames a receiver works on at once. It checks `asked`, for which 0 leaves the choice.
int receiver_threads(const kernel::AirFormat& format, int asked);

/// Enough that the other threads stay busy while the oldest frame takes several passes.
constexpr size_t frames_in_pool(int threads)
{
    return threads == 1 ? 1 : 16 * static_cast<size_t>(threads);
}

} // namespace gr::otfs
