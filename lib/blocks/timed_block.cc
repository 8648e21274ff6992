// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/timed_block.h"

#include "blocks/frame_info.h"
#include "blocks/live_input.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <utility>

namespace gr::otfs {

void Descriptor::close()
{
    if (is_open())
        ::close(std::exchange(number_, -1));
}

timed_block::timed_block(const std::string& name, int socket,
                         const std::vector<std::string>& counter_names)
    : queued_block(name, complex_ports(0, 0), complex_ports(0, 0), counter_names), socket_(socket),
      alarm_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK))
{
    if (!alarm_.is_open())
        throw std::runtime_error("too many files are open: close some, or raise ulimit -n");
    message_port_register_in(keys().in);
    message_port_register_out(keys().out);
    set_msg_handler(keys().in, [this](const pmt::pmt_t& message) { handle(message); });
    set_msg_handler(keys().system, [this](const pmt::pmt_t& message) { handle_system(message); });
}

timed_block::~timed_block()
{
    join();
}

bool timed_block::start()
{
    join();
    if (!is_resumed())
        is_ending_ = false;
    has_drained_ = is_stopping_ = false;
    thread_ = std::thread([this] { run(); });
    return queued_block::start();
}

bool timed_block::stop()
{
    join();
    return queued_block::stop();
}

void timed_block::join()
{
    is_stopping_ = true;
    wake();
    if (thread_.joinable())
        thread_.join();
}

void timed_block::close()
{
    const std::scoped_lock lock(mutex_);
    socket_.close();
    wake();
}

void timed_block::wake() const
{
    eventfd_write(alarm_.number(), 1);
}

void timed_block::handle(const pmt::pmt_t& message)
{
    try {
        const std::scoped_lock lock(mutex_);
        if (accept(message))
            wake();
    } catch (const std::exception& error) {
        report("errors", error.what());
    }
}

void timed_block::handle_system(const pmt::pmt_t& message)
{
    if (!message || !pmt::equal(message, done_message()))
        return;
    if (has_drained_) {
        system_handler(message);
        return;
    }
    // The scheduler may see that the sender is done before it has handled the last PDUs.
    while (const pmt::pmt_t pdu = delete_head_nowait(keys().in))
        handle(pdu);
    end();
}

void timed_block::end()
{
    if (!is_ending_.exchange(true))
        wake();
}

void timed_block::run()
{
    while (!is_stopping_) {
        const bool is_ending = is_ending_;
        constexpr double pause_after_error_s = 0.01;
        Wait wait{now_s() + pause_after_error_s};
        std::array<pollfd, 2> watched = {{{alarm_.number(), POLLIN, 0}, {-1, POLLIN, 0}}};
        try {
            const std::scoped_lock lock(mutex_);
            wait = serve(is_ending);
            watched[1].fd = wait.watches_socket ? socket_.number() : -1;
        } catch (const std::exception& error) {
            report("errors", error.what());
        }
        if (is_ending && std::isinf(wait.until_s) && !has_drained_.exchange(true))
            _post(keys().system, done_message());

        const double left_s = std::clamp(wait.until_s - now_s(), 0.0, 1.0);
        const timespec timeout{static_cast<time_t>(left_s),
                               static_cast<long>(1e9 * (left_s - std::floor(left_s)))};
        eventfd_t wakes = 0;
        if (ppoll(watched.data(), watched.size(), &timeout, nullptr) > 0 && watched[0].revents != 0)
            eventfd_read(alarm_.number(), &wakes);
    }
}

} // namespace gr::otfs
