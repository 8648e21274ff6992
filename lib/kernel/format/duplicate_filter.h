// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/header.h>

namespace gr::otfs::kernel {

enum class Copy {
    /// No other copy of the frame has been seen.
    first,
    /// It is good, and all copies before it failed.
    first_good,
    /// It adds nothing to the copies before it.
    redundant,
};

/// Recognises a far echo: the same frame again, before a sender could have repeated it.
class DuplicateFilter
{
public:
    explicit DuplicateFilter(const AirFormat& format);

    /// `bytes` is null if the payload failed, and then the header alone decides.
    Copy classify(const Header& header, const std::vector<uint8_t>* bytes, int64_t sample);

private:
    struct Burst {
        uint64_t header = 0;
        /// Of the first copy. An echo may overlap a true repeat, which the first copy cannot.
        int64_t sample = 0;
        bool is_good = false;
        std::vector<uint8_t> bytes;
    };

    bool overlap(int64_t one, int64_t other) const;

    uint64_t frame_length_;
    uint64_t reach_;
    /// A ring, with room for more frames than can be decoded within one burst's length.
    std::array<Burst, 8> recent_;
    size_t next_ = 0;
};

} // namespace gr::otfs::kernel
