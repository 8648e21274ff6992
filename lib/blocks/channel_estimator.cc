// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/channel_estimator.h>

#include "blocks/frame_info.h"
#include "blocks/grid_order.h"

namespace gr::otfs {

channel_estimator::sptr channel_estimator::make(const kernel::LinkFormat& link)
{
    require_one_layer(link);
    const kernel::ReceiverSettings settings = link.receiver();
    return gnuradio::make_block_sptr<channel_estimator>(
        kernel::make_estimator(settings.estimator, link.frame(), settings.estimator_options),
        link.symbol_rate_hz(), link.mean_power());
}

channel_estimator::sptr channel_estimator::make(const kernel::Frame& frame, const std::string& name,
                                                const kernel::Options& options)
{
    return gnuradio::make_block_sptr<channel_estimator>(
        kernel::make_estimator(name, frame, options), 0, 1);
}

channel_estimator::channel_estimator(std::unique_ptr<kernel::Estimator> estimator,
                                     double symbol_rate_hz, double mean_power)
    : frame_block("otfs_channel_estimator", complex_ports(1, 1), complex_ports(1, 1)),
      estimator_(std::move(estimator)), symbol_rate_hz_(symbol_rate_hz), mean_power_(mean_power),
      grid_(estimator_->frame().cells())
{
}

size_t channel_estimator::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return grid_.size();
}

void channel_estimator::process_frame()
{
    const kernel::Frame& frame = estimator_->frame();
    grid_from_stream(frame, frame_data(0), grid_.data());
    const kernel::Estimate& estimate = estimator_->estimate(grid_.data());
    const kernel::ChannelMatrix& channel = estimate.channel;
    const kernel::Measurements measured = kernel::refine_measurements(
        measurements_in(frame_info(0)), estimate, symbol_rate_hz_, mean_power_);
    emit_tag(0, keys().channel,
             channel_info(channel.first_delay(), channel.taps(),
                          estimate.noise_var + estimate.error_var));
    channel.get_taps(emit_frame(0, static_cast<size_t>(frame.length()) * channel.taps(),
                                with_measurements(frame_info(0), measured)));
}

} // namespace gr::otfs
