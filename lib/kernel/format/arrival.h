// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/header.h>

namespace gr::otfs::kernel {

/// A frame with a good header, as the parts of the reassembler see it.
struct Arrival {
    /// The most senders whose packets can have the same header at once.
    static constexpr size_t most_alike = 8;
    /// How long a frame waits for the rest of its packet: long enough for that many senders to
    /// take turns with the longest packets.
    static constexpr uint64_t lifetime = most_alike * AirFormat::max_fragments;

    Header header;
    /// The frames of its packet.
    int frames = 1;
    /// Counted in frames, since a stream without a synchroniser has no other clock.
    uint64_t time = 0;

    bool is_last() const { return header.fragment + 1 == frames; }

    /// What the headers of one packet share. Another sender's packet may have it too.
    uint64_t packet_key() const
    {
        Header first = header;
        first.fragment = 0;
        return first.pack();
    }
};

} // namespace gr::otfs::kernel
