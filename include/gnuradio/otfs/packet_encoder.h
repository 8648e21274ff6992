// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/packet_encoder.h>
#include <gnuradio/otfs/queued_block.h>

namespace gr::otfs {

/// From PDUs on the port "in" to the symbols of frames' data cells.
///
/// Up to `queue_limit` packets wait for their turn, and later ones are dropped. Its counters keep
/// offered = sent + queued + dropped + bad_pdus. A PDU's `tx_time` goes into the dictionary of its
/// first frame.
class OTFS_API packet_encoder : public queued_block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;
    static constexpr int default_queue_limit = 8192;

    static sptr make(const kernel::LinkFormat& link, int queue_limit = default_queue_limit);
    packet_encoder(const kernel::LinkFormat& link, int queue_limit);

    std::map<std::string, uint64_t> counters() override;
    bool start() override;

private:
    struct Waiting {
        std::vector<uint8_t> payload;
        std::optional<kernel::RadioTime> tx_time;
    };

    std::optional<kernel::RadioTime> tx_time_of(const pmt::pmt_t& pdu);
    void accept(const pmt::pmt_t& message);
    bool step(std::vector<Input>& inputs) override;

    kernel::PacketEncoder encoder_;
    size_t data_cells_;
    size_t queue_limit_;
    std::mutex queue_mutex_;
    std::deque<Waiting> queue_;
    uint64_t sent_ = 0;
};

} // namespace gr::otfs
