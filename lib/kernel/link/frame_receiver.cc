// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/frame_receiver.h>

#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {

Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                 double symbol_rate_hz)
{
    measured.cfo_hz += estimate.mean_doppler * symbol_rate_hz / estimate.channel.frame().cells();
    // Wiener's weights leave an estimate short of the channel's power by the power of its error.
    const double signal = estimate.channel.power() + (estimate.has_paths ? 0 : estimate.error_var);
    measured.snr = estimate.noise_var > 0 ? signal / estimate.noise_var : 0;
    return measured;
}

FrameReceiver::FrameReceiver(const LinkFormat& link)
    : link_(link), starts_with_lmmse_(link.settings().detector == "lmmse" ||
                                      link.settings().detector == "cross_domain"),
      zak_(link.frame()), estimator_(make_estimator(link.settings().estimator, link.frame(),
                                                    link.settings().estimator_options)),
      detector_(link), codec_(link), grid_(link.frame().cells())
{
}

const ReceivedFrame& FrameReceiver::receive(const cfloat* symbols, const Measurements& measured)
{
    zak_.demodulate(symbols, grid_.data());
    copy_usable(grid_.data(), grid_.data(), link_.frame().cells());
    const Estimate& estimate = estimator_->estimate(grid_.data());
    result_.measured = refine_measurements(measured, estimate, link_.symbol_rate_hz());
    result_.status = detector_.read_header(grid_.data(), estimate.channel,
                                           estimate.noise_var + estimate.error_var);
    result_.header = detector_.header();
    if (result_.status != FrameStatus::ok)
        return result_;

    const auto decodes = [this](const std::vector<float>& llrs) {
        return codec_.decode(result_.header, llrs.data(), result_.bytes);
    };
    if (!(starts_with_lmmse_ && decodes(detector_.first_pass_llrs())) &&
        !decodes(detector_.detect_payload()))
        result_.status = FrameStatus::bad_payload;
    return result_;
}

} // namespace gr::otfs::kernel
