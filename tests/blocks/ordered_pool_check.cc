// SPDX-License-Identifier: GPL-3.0-or-later
// Drives the receiver's pool as its block does, with jobs of uneven length. Built with
// ThreadSanitizer by test_threads.py. Prints the jobs done and the most that ran at once.
#include "blocks/ordered_pool.h"

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <thread>

namespace {

struct Job {
    long number = 0;
    int microseconds = 0;
    long square = 0;
};

void expect(bool condition, const char* what)
{
    if (!condition) {
        std::fprintf(stderr, "%s\n", what);
        std::abort();
    }
}

} // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): an exception should end the check
int main(int argc, char** argv)
{
    expect(argc == 3, "give the threads and the jobs");
    const auto threads = static_cast<int>(std::strtol(argv[1], nullptr, 10));
    const long jobs = std::strtol(argv[2], nullptr, 10);
    const size_t capacity = 4 * static_cast<size_t>(threads);
    // Plain numbers: two threads with one index would be a race.
    std::vector<long> done_by(threads);
    std::vector<int> most_at_once(threads);
    std::atomic<int> running{0};
    gr::otfs::OrderedPool<Job> pool(threads, capacity, [&](Job& job, int worker) {
        const int others = running.fetch_add(1, std::memory_order_relaxed);
        most_at_once[worker] = std::max(most_at_once[worker], others + 1);
        std::this_thread::sleep_for(std::chrono::microseconds(job.microseconds));
        job.square = job.number * job.number;
        ++done_by[worker];
        running.fetch_sub(1, std::memory_order_relaxed);
    });

    std::mt19937 random(7);
    long submitted = 0;
    long taken = 0;
    while (taken < jobs) {
        for (const Job* job = nullptr; (job = pool.take()) != nullptr; ++taken)
            expect(job->number == taken && job->square == taken * taken, "out of order");
        expect(submitted - taken <= static_cast<long>(capacity), "past the bound");
        if (random() % 200 == 0) {
            pool.finish();
        } else if (pool.is_full() || submitted == jobs || random() % 8 == 0) {
            pool.help();
        } else {
            pool.next() = {submitted++, random() % 16 == 0 ? 2000 : 100, 0};
            pool.submit();
        }
    }
    pool.finish();
    long done = 0;
    for (const long count : done_by)
        done += count;
    std::printf("%ld %d\n", done, *std::max_element(most_at_once.begin(), most_at_once.end()));
}
