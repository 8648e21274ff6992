// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/burst_shaper.h>

namespace gr::otfs {

/// From frames of symbols to bursts of samples, each followed by `gap` zeros. The tag "packet_len"
/// covers exactly the burst, and a `tx_time` in the frame's dictionary becomes a tag beside it.
///
/// A `continuous` stream never pauses: it has `lead_in` zeros first, zeros whenever no frame is
/// ready, and `drain` zeros after the input has ended. So it cannot keep to a `tx_time`.
///
/// It has an output for each of the link's layers, all with the same tags.
class OTFS_API burst_shaper : public frame_block
{
public:
    using sptr = std::shared_ptr<burst_shaper>;

    /// A HackRF's driver sends only whole buffers of this size, and drops up to 19 and a partial
    /// one when it stops.
    static constexpr int64_t default_lead_in = 131072;
    static constexpr int64_t default_drain = 20 * default_lead_in;
    static sptr make(const kernel::LinkFormat& link, int64_t gap = 0, bool continuous = false,
                     int64_t lead_in = default_lead_in, int64_t drain = default_drain);
    burst_shaper(const kernel::LinkFormat& link, int64_t gap, bool continuous, int64_t lead_in,
                 int64_t drain, const std::string& name = "otfs_burst_shaper");

    bool start() override;
    int64_t gap() const { return gap_; }

protected:
    /// Sends the current frame, whose symbols these are.
    void emit_burst(const gr_complex* symbols);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;
    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;
    int awaited_input() override;

    kernel::LinkFormat link_;
    kernel::BurstShaper shaper_;
    int64_t gap_;
    bool continuous_;
    int64_t lead_in_;
    int64_t drain_;
    int64_t zeros_owed_ = 0;
    bool fills_pauses_ = false;
};

} // namespace gr::otfs
