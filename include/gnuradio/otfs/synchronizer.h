// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/synchronizer.h>
#include <gnuradio/otfs/queued_block.h>

namespace gr::otfs {

/// From a stream of samples to the symbols of the frames in it. Each frame's tag "otfs_frame"
/// holds its sample and cfo_hz.
class OTFS_API synchronizer : public queued_block
{
public:
    using sptr = std::shared_ptr<synchronizer>;
    static sptr make(const kernel::LinkFormat& link);
    explicit synchronizer(const kernel::LinkFormat& link);

private:
    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;

    kernel::Synchronizer synchronizer_;
};

} // namespace gr::otfs
