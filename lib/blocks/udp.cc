// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/udp.h"

#include "blocks/live_input.h"

#include <linux/sock_diag.h>
#include <sys/socket.h>

#include <array>
#include <cstring>

namespace gr::otfs {
namespace {

/// The system stamps a datagram by the calendar's clock.
double waited_s(msghdr& message, const timespec& now)
{
    for (cmsghdr* part = CMSG_FIRSTHDR(&message); part != nullptr;
         part = CMSG_NXTHDR(&message, part))
        if (part->cmsg_level == SOL_SOCKET && part->cmsg_type == SCM_TIMESTAMPNS) {
            timespec stamp{};
            std::memcpy(&stamp, CMSG_DATA(part), sizeof stamp);
            return std::max(0.0, static_cast<double>(now.tv_sec - stamp.tv_sec) +
                                     1e-9 * static_cast<double>(now.tv_nsec - stamp.tv_nsec));
        }
    return 0;
}

} // namespace

size_t UdpReader::read(int socket, const Use& use)
{
    constexpr size_t batch = 32;
    constexpr size_t most = 1024;
    constexpr size_t buffer_bytes = kernel::framing::max_datagram_bytes;
    if (!buffers_) {
        // Left unwritten, so that only the pages which datagrams reach take memory.
        buffers_.reset(new uint8_t[batch * buffer_bytes]);
    }
    struct alignas(cmsghdr) Stamp {
        std::array<char, CMSG_SPACE(sizeof(timespec))> bytes;
    };
    std::array<Stamp, batch> stamps{};
    std::array<iovec, batch> places{};
    std::array<mmsghdr, batch> messages{};
    size_t total = 0;
    for (int count = batch; count == batch && total < most; total += std::max(count, 0)) {
        for (size_t i = 0; i < batch; ++i) {
            places[i] = {&buffers_[i * buffer_bytes], buffer_bytes};
            messages[i].msg_hdr = {nullptr, 0, &places[i], 1, &stamps[i], sizeof(Stamp), 0};
        }
        count = recvmmsg(socket, messages.data(), batch, MSG_DONTWAIT, nullptr);
        const double read_s = now_s();
        timespec now{};
        clock_gettime(CLOCK_REALTIME, &now);
        for (int i = 0; i < count; ++i)
            use(&buffers_[i * buffer_bytes], messages[i].msg_len,
                read_s - waited_s(messages[i].msg_hdr, now));
    }
    return total;
}

void stamp_arrivals(int socket)
{
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
}

uint64_t socket_overflows(int socket)
{
    std::array<uint32_t, SK_MEMINFO_VARS> values{};
    socklen_t size = sizeof values;
    getsockopt(socket, SOL_SOCKET, SO_MEMINFO, values.data(), &size);
    return values[SK_MEMINFO_DROPS];
}

Unsent send_datagrams(int socket, std::vector<kernel::framing::Bytes>& datagrams)
{
    std::vector<iovec> places(datagrams.size());
    std::vector<mmsghdr> messages(datagrams.size());
    for (size_t i = 0; i < datagrams.size(); ++i) {
        places[i] = {datagrams[i].data(), datagrams[i].size()};
        messages[i].msg_hdr = {nullptr, 0, &places[i], 1, nullptr, 0, 0};
    }
    Unsent unsent;
    bool is_retry = false;
    for (size_t next = 0; next < messages.size();) {
        const int count = sendmmsg(socket, &messages[next], messages.size() - next, MSG_NOSIGNAL);
        // A refusal is the answer to an earlier datagram.
        is_retry = count <= 0 && (errno == EINTR || (errno == ECONNREFUSED && !is_retry));
        if (count > 0) {
            next += count;
        } else if (!is_retry) {
            // If the buffer stayed full, each of the others would wait as long.
            const size_t lost = errno == EAGAIN ? messages.size() - next : 1;
            unsent = {unsent.count + lost, errno};
            next += lost;
        }
    }
    return unsent;
}

} // namespace gr::otfs
