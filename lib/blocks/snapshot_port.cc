// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/snapshot_port.h"

#include "blocks/live_input.h"
#include "blocks/snapshot.h"
#include "blocks/subscribers.h"

namespace gr::otfs {

SnapshotPort::SnapshotPort(queued_block& block, double rate_hz, std::function<void()> on_published)
    : block_(block), period_s_(1 / rate_hz), on_published_(std::move(on_published))
{
    kernel::require(rate_hz > 0, "snapshot_rate_hz is ", rate_hz, ": use more than 0");
    block.message_port_register_out(port_);
}

void SnapshotPort::start()
{
    stop();
    if (!pmt::is_pair(block_.message_subscribers(port_)))
        return;
    is_running_ = true;
    repeater_ = std::thread([this] { repeat_after_pauses(); });
}

void SnapshotPort::stop()
{
    {
        const std::scoped_lock lock(mutex_);
        is_running_ = false;
    }
    stopping_.notify_all();
    if (repeater_.joinable())
        repeater_.join();
}

bool SnapshotPort::claim_turn()
{
    const std::scoped_lock lock(mutex_);
    const double now = now_s();
    if (now - claimed_s_ < period_s_ || ready_subscribers(block_, port_).empty())
        return false;
    claimed_s_ = now;
    return true;
}

void SnapshotPort::publish(const pmt::pmt_t& snapshot)
{
    const std::scoped_lock lock(mutex_);
    last_ = snapshot;
    const std::vector<Subscriber> subscribers = ready_subscribers(block_, port_);
    unshown_frames_ = subscribers.empty() ? 1 : 0;
    if (subscribers.empty())
        return;
    const pmt::pmt_t message = with_counts(snapshot, block_.counters());
    on_published_();
    for (const Subscriber& subscriber : subscribers)
        subscriber.block->_post(subscriber.port, message);
}

void SnapshotPort::publish_final_counts()
{
    constexpr double longest_wait_s = 0.1;
    const double wait_s = claimed_s_ + period_s_ - now_s();
    if (unshown_frames_ == 0 || !last_ || wait_s > longest_wait_s)
        return;
    std::this_thread::sleep_for(std::chrono::duration<double>(wait_s));
    publish(last_);
}

void SnapshotPort::repeat_after_pauses()
{
    constexpr std::chrono::milliseconds pause(300);
    std::unique_lock lock(mutex_);
    uint64_t seen = 0;
    double seen_claim_s = claimed_s_;
    while (!stopping_.wait_for(lock, pause, [this] { return !is_running_; })) {
        const bool has_paused = unshown_frames_ == seen && claimed_s_ == seen_claim_s;
        if (has_paused && seen > 0 && last_ && claim_turn())
            publish(last_);
        seen = unshown_frames_;
        seen_claim_s = claimed_s_;
    }
}

} // namespace gr::otfs
