// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Datagrams in and out of a socket, many for each system call.
#include "kernel/transport/framing.h"

#include <functional>
#include <memory>

namespace gr::otfs {

class UdpReader
{
public:
    /// Takes a datagram, its size, and when it reached the socket, by now_s().
    using Use = std::function<void(const uint8_t*, size_t, double)>;

    /// Reads what is there, up to a limit, and returns how many datagrams that was.
    size_t read(int socket, const Use& use);

private:
    std::unique_ptr<uint8_t[]> buffers_;
};

/// Has the system note when each datagram reaches the socket.
void stamp_arrivals(int socket);

/// How many datagrams found the socket's buffer full.
uint64_t socket_overflows(int socket);

struct Unsent {
    size_t count = 0;
    /// An errno.
    int error = 0;
};

/// The socket is connected. That nobody listens at its address is no failure.
Unsent send_datagrams(int socket, std::vector<kernel::framing::Bytes>& datagrams);

} // namespace gr::otfs
