// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/estimator.h>
#include <gnuradio/otfs/kernel/link_format.h>

namespace gr::otfs {

/// From received grids to the channel: for each of a frame's samples, the gain of each tap.
///
/// A tag "otfs_channel" gives first_delay, taps and noise_var for what follows it. The tag
/// "otfs_frame" gains snr_db, and on a link a finer cfo_hz.
class OTFS_API channel_estimator : public frame_block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;
    static sptr make(const kernel::LinkFormat& link);
    static sptr make(const kernel::Frame& frame, const std::string& name,
                     const kernel::Options& options = {});
    channel_estimator(std::unique_ptr<kernel::Estimator> estimator, double symbol_rate_hz,
                      double mean_power);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    std::unique_ptr<kernel::Estimator> estimator_;
    double symbol_rate_hz_;
    double mean_power_;
    std::vector<gr_complex> grid_;
};

} // namespace gr::otfs
