// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/fork_guard.h"

#include <Eigen/Core>
#include <boost/crc.hpp>

#include <pthread.h>

#include <atomic>
#include <thread>

namespace gr::otfs::kernel {
namespace {

/// A fork holds this, so that new guards wait while the present ones end.
std::mutex turnstile;
std::atomic<int> guards{0};
std::mutex* foreign_mutex = nullptr;
std::atomic<uint64_t> depth{0};

void before_fork()
{
    turnstile.lock();
    while (guards > 0)
        std::this_thread::sleep_for(std::chrono::microseconds(50));
    if (foreign_mutex != nullptr)
        foreign_mutex->lock();
}

void after_fork()
{
    if (foreign_mutex != nullptr)
        foreign_mutex->unlock();
    turnstile.unlock();
}

[[gnu::constructor]] void prepare_for_forks()
{
    pthread_atfork(before_fork, after_fork, [] {
        ++depth;
        after_fork();
    });
}

/// The static variables of the libraries that are only headers.
[[gnu::constructor]] void made_at_load()
{
    Eigen::initParallel();
    const char byte = 0;
    boost::crc_32_type().process_bytes(&byte, 1);
    boost::crc_ccitt_type().process_bytes(&byte, 1);
}

} // namespace

ForkGuard::ForkGuard()
{
    const std::scoped_lock lock(turnstile);
    ++guards;
}

ForkGuard::~ForkGuard()
{
    --guards;
}

void hold_during_fork(std::mutex& mutex)
{
    const std::scoped_lock lock(turnstile);
    foreign_mutex = &mutex;
}

uint64_t fork_depth()
{
    return depth;
}

} // namespace gr::otfs::kernel
