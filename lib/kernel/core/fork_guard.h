// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A forked child has only the thread that forked. A lock that another thread held would stay locked
// in it for ever, and what that lock guards would be half changed.
//
// The first use of a function's static variable takes such a lock too. So each one is used when the
// library is loaded, by a line that names `made_at_load`.
#include <gnuradio/otfs/api.h>

#include <cstdint>
#include <mutex>

namespace gr::otfs::kernel {

/// Makes fork() wait for as long as it lives. A thread may have only one, and must not wait for
/// Python meanwhile. Take it before the lock that no child may inherit.
class OTFS_API ForkGuard
{
public:
    ForkGuard();
    ~ForkGuard();
    ForkGuard(const ForkGuard&) = delete;
    ForkGuard& operator=(const ForkGuard&) = delete;
};

/// For the one mutex that another library locks without a ForkGuard. fork() waits for it too.
void hold_during_fork(std::mutex& mutex);

/// The forks between the process that loaded the library and this one.
OTFS_API uint64_t fork_depth();

} // namespace gr::otfs::kernel
