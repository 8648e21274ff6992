// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include <atomic>
#include <thread>

namespace gr::otfs {

/// An open file or socket.
class Descriptor
{
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    ~Descriptor() { close(); }
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;

    int number() const { return number_; }
    bool is_open() const { return number_ >= 0; }
    void close();

private:
    int number_;
};

/// A block with the message ports "in" and "out", and perhaps a socket, that also acts by the
/// clock. The scheduler has no timer, so a thread of the block's own calls serve().
///
/// When its sender is done, it is done only once it has passed on all that it holds.
class OTFS_API timed_block : public queued_block
{
public:
    ~timed_block() override;

    bool start() override;
    bool stop() override;
    /// Frees the socket's address.
    void close();

protected:
    struct Wait {
        /// By now_s(). It is infinite if the block holds nothing.
        double until_s;
        bool watches_socket = false;
    };

    /// The block takes over `socket`, unless that is -1.
    timed_block(const std::string& name, int socket, const std::vector<std::string>& counter_names);

    // Both are called with `mutex_` held.
    /// Takes a message, and returns whether serve() is needed sooner than it said.
    virtual bool accept(const pmt::pmt_t& message) = 0;
    virtual Wait serve(bool is_ending) = 0;

    /// As if its sender were done.
    void end();

    std::mutex mutex_;
    Descriptor socket_;

private:
    bool step(std::vector<Input>& /*inputs*/) override { return false; }
    void handle(const pmt::pmt_t& message);
    void handle_system(const pmt::pmt_t& message);
    void wake() const;
    void run();
    void join();

    Descriptor alarm_;
    std::thread thread_;
    std::atomic<bool> is_stopping_{false};
    std::atomic<bool> is_ending_{false};
    std::atomic<bool> has_drained_{false};
};

} // namespace gr::otfs
