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
/// first frame. Its `tx_modulation`, `tx_code` and `tx_code_rate` change the MCS for that packet.
class OTFS_API packet_encoder : public queued_block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;
    static constexpr int default_queue_limit = 8192;

    static sptr make(const kernel::LinkFormat& link, int queue_limit = default_queue_limit);
    packet_encoder(const kernel::LinkFormat& link, int queue_limit);

    std::map<std::string, uint64_t> counters() override;
    bool start() override;
    bool stop() override;

    /// For the packets that come from now on. An empty name changes nothing, and "default" is the
    /// link's. A bad value is counted and logged, and the result is then false. Any thread may
    /// call.
    bool set_mcs(const std::string& modulation, const std::string& code,
                 const std::string& code_rate);
    /// As set_mcs, but a bad value throws.
    void require_mcs(const std::string& modulation, const std::string& code,
                     const std::string& code_rate);
    kernel::Mode mode();
    size_t queue_limit() const { return queue_limit_; }
    const kernel::LinkFormat& link() const { return link_; }
    /// Queues a packet as a PDU does. It keeps the present MCS, whatever is set before its turn.
    void post(const uint8_t* payload, size_t size);

private:
    struct Waiting {
        std::vector<uint8_t> payload;
        std::optional<kernel::RadioTime> tx_time;
        kernel::Mode mode;
    };

    std::optional<kernel::RadioTime> tx_time_of(const pmt::pmt_t& pdu);
    kernel::Mode mode_of(const pmt::pmt_t& pdu);
    void accept(const pmt::pmt_t& message);
    bool step(std::vector<Input>& inputs) override;

    kernel::LinkFormat link_;
    kernel::PacketEncoder encoder_;
    size_t data_cells_;
    size_t queue_limit_;
    std::mutex queue_mutex_;
    std::deque<Waiting> queue_;
    kernel::Mode mode_;
    uint64_t sent_ = 0;
    uint64_t dropped_at_stop_ = 0;
};

} // namespace gr::otfs
