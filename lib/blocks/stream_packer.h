// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/outlet_probe.h"

namespace gr::otfs {

/// From a stream of bytes to PDUs on the port "out" that each fill a frame, as fast as the
/// transmitter takes them. A shorter rest leaves after `timeout_s`, and at the stream's end.
class OTFS_API stream_packer : public queued_block
{
public:
    stream_packer(const kernel::LinkFormat& link, double timeout_s);

    bool start() override;
    bool stop() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    bool may_send_rest(const Input& input);
    void send(Input& input, size_t size);

    OutletProbe probe_;
    double timeout_s_;
    uint64_t sender_ = random_identity();
    uint64_t offset_ = 0;
    /// Since when the input has held less than a packet.
    std::optional<double> lingers_since_s_;
};

} // namespace gr::otfs
