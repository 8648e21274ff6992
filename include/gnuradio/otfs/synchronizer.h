// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/synchronizer.h>
#include <gnuradio/otfs/queued_block.h>

#include <atomic>

namespace gr::otfs {

/// From a stream of samples to the symbols of the frames in it. Each frame's tag "otfs_frame"
/// holds its sample and cfo_hz.
class OTFS_API synchronizer : public queued_block
{
public:
    using sptr = std::shared_ptr<synchronizer>;
    static sptr make(const kernel::LinkFormat& link);
    explicit synchronizer(const kernel::LinkFormat& link);

    /// The processor time of its work so far. Any thread may ask.
    double seconds() const { return seconds_; }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;

    kernel::Synchronizer synchronizer_;
    std::atomic<double> seconds_{0};
};

} // namespace gr::otfs
