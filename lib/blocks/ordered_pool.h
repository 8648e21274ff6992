// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/thread/thread_only.hpp>

#include <condition_variable>
#include <functional>
#include <mutex>
#include <vector>

namespace gr::otfs {

/// Works on several jobs at once, and gives them back in the order in which they came.
///
/// The jobs live in a ring of fixed size, and are used again. One thread owns the pool and makes
/// all calls. It is also worker 0, so the others start and wake only when jobs are waiting.
template <class Job>
class OrderedPool
{
public:
    /// Must not throw. No two calls that overlap have the same `worker`, which is below `threads`.
    using Work = std::function<void(Job& job, int worker)>;

    OrderedPool(int threads, size_t capacity, Work work)
        : threads_(threads), work_(std::move(work)), slots_(capacity)
    {
    }
    // NOLINTNEXTLINE(bugprone-exception-escape): a join throws only in the thread that it joins
    ~OrderedPool() { finish(); }
    OrderedPool(const OrderedPool&) = delete;
    OrderedPool& operator=(const OrderedPool&) = delete;

    bool is_empty() const { return submitted_ == taken_; }
    bool is_full() const { return submitted_ - taken_ == slots_.size(); }

    bool is_over_half_full() const { return 2 * (submitted_ - taken_) > slots_.size(); }

    /// The job to fill in before submit(), if the pool is not full.
    Job& next() { return slot(submitted_).job; }

    void submit()
    {
        std::unique_lock lock(mutex_);
        slot(submitted_++).done = false;
        // The owner will take one job itself.
        if (submitted_ - started_ < 2)
            return;
        const bool all_busy = idle_ == 0;
        lock.unlock();
        if (!all_busy)
            job_submitted_.notify_one();
        else if (const int worker = static_cast<int>(workers_.size()) + 1; worker < threads_)
            start(worker);
    }

    /// The oldest job if it is done, or null. It stays valid until next() is used.
    Job* take()
    {
        const std::scoped_lock lock(mutex_);
        return oldest_is_done() ? &slot(taken_++).job : nullptr;
    }

    /// Does a job that nobody has begun, or else waits a little for the oldest.
    void help()
    {
        std::unique_lock lock(mutex_);
        if (started_ < submitted_)
            work_on_one(lock, 0);
        else if (!is_empty())
            oldest_done_.wait_for(lock, patience, [this] { return oldest_is_done(); });
    }

    /// Lets the other threads do all jobs, and ends them. Each gets Boost's request to interrupt,
    /// on which a job that hangs in Python gives up.
    void finish()
    {
        {
            const std::scoped_lock lock(mutex_);
            finishing_ = true;
        }
        job_submitted_.notify_all();
        if (workers_.empty() && started_ < submitted_)
            start(0);
        const boost::this_thread::disable_interruption undisturbed;
        for (boost::thread& worker : workers_)
            worker.interrupt();
        for (boost::thread& worker : workers_)
            worker.join();
        workers_.clear();
        finishing_ = false;
    }

private:
    static constexpr auto patience = std::chrono::milliseconds(10);

    struct Slot {
        Job job;
        bool done = false;
    };

    Slot& slot(size_t index) { return slots_[index % slots_.size()]; }
    bool oldest_is_done() { return !is_empty() && slot(taken_).done; }

    void start(int worker)
    {
        try {
            workers_.emplace_back([this, worker] { serve(worker); });
        } catch (const boost::thread_resource_error&) {
            return; // the threads that exist do the work
        }
    }

    void serve(int worker)
    {
        std::unique_lock lock(mutex_);
        for (;;) {
            ++idle_;
            job_submitted_.wait(lock, [this] { return finishing_ || started_ < submitted_; });
            --idle_;
            if (started_ == submitted_)
                return;
            work_on_one(lock, worker);
        }
    }

    void work_on_one(std::unique_lock<std::mutex>& lock, int worker)
    {
        const size_t index = started_++;
        lock.unlock();
        work_(slot(index).job, worker);
        lock.lock();
        slot(index).done = true;
        if (index == taken_)
            oldest_done_.notify_one();
    }

    int threads_;
    Work work_;
    std::vector<Slot> slots_;
    std::vector<boost::thread> workers_;
    std::mutex mutex_;
    std::condition_variable job_submitted_;
    std::condition_variable oldest_done_;
    // Counts of jobs: taken <= started <= submitted.
    size_t taken_ = 0;
    size_t started_ = 0;
    size_t submitted_ = 0;
    int idle_ = 0;
    bool finishing_ = false;
};

} // namespace gr::otfs
