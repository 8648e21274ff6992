// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/transport/framing.h"

#include <gnuradio/otfs/queued_block.h>

#include <list>

namespace gr::otfs {

/// From the PDUs of a stream_packer on the port "in" back to its bytes. It counts what is missing,
/// and with `fills_holes` gives zeros in its place.
class OTFS_API stream_unpacker : public queued_block
{
public:
    explicit stream_unpacker(bool fills_holes);

    bool start() override;

private:
    struct Piece {
        uint64_t zeros_before;
        kernel::framing::Bytes bytes;
    };

    struct Stream {
        uint64_t sender;
        /// Of its next byte.
        uint64_t offset;
    };

    uint64_t missing_before(uint64_t sender, uint64_t offset);
    void accept(const pmt::pmt_t& message);
    bool step(std::vector<Input>& inputs) override;

    bool fills_holes_;
    /// The one that was heard last comes first.
    std::list<Stream> streams_;
    std::deque<Piece> pieces_;
};

} // namespace gr::otfs
