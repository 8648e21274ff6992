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

FrameReceiver::Reading::Reading(const LinkFormat& link)
    : estimator(make_estimator(link.settings().estimator, link.frame(),
                               link.settings().estimator_options)),
      detector(link), grid(link.frame().cells())
{
}

FrameReceiver::FrameReceiver(const LinkFormat& link)
    : link_(link), starts_with_lmmse_(link.settings().detector == "lmmse" ||
                                      link.settings().detector == "cross_domain"),
      zak_(link.frame()), upright_(link), codec_(link)
{
}

FrameStatus FrameReceiver::read_header(const cfloat* symbols, Reading& reading)
{
    cfloat* const grid = reading.grid.data();
    zak_.demodulate(symbols, grid);
    copy_usable(grid, grid, link_.frame().cells());
    const Estimate& estimate = reading.estimator->estimate(grid);
    reading.estimate = &estimate;
    return reading.detector.read_header(grid, estimate.channel,
                                        estimate.noise_var + estimate.error_var);
}

FrameStatus FrameReceiver::read_mirrored_header(const cfloat* symbols)
{
    if (!mirrored_)
        mirrored_ = std::make_unique<Reading>(link_);
    conjugate_.resize(link_.frame().length());
    std::transform(symbols, symbols + conjugate_.size(), conjugate_.begin(),
                   [](cfloat symbol) { return std::conj(symbol); });
    return read_header(conjugate_.data(), *mirrored_);
}

const ReceivedFrame& FrameReceiver::receive(const cfloat* symbols, const Measurements& measured)
{
    result_.mirrored = false;
    result_.measured = measured;
    result_.status = read_header(symbols, upright_);
    if (result_.status != FrameStatus::ok && read_mirrored_header(symbols) == FrameStatus::ok) {
        result_.mirrored = true;
        result_.measured.cfo_hz = -measured.cfo_hz;
        result_.status = FrameStatus::ok;
    }
    Reading& reading = result_.mirrored ? *mirrored_ : upright_;
    result_.measured =
        refine_measurements(result_.measured, *reading.estimate, link_.symbol_rate_hz());
    result_.header = reading.detector.header();
    if (result_.status != FrameStatus::ok)
        return result_;

    const auto decodes = [this](const std::vector<float>& llrs) {
        return codec_.decode(result_.header, llrs.data(), result_.bytes);
    };
    if (!(starts_with_lmmse_ && decodes(reading.detector.first_pass_llrs())) &&
        !decodes(reading.detector.detect_payload()))
        result_.status = FrameStatus::bad_payload;
    return result_;
}

const FrameReceiver::Reading& FrameReceiver::last_reading() const
{
    require(upright_.estimate != nullptr, "no frame has been received");
    return result_.mirrored ? *mirrored_ : upright_;
}

const ChannelMatrix& FrameReceiver::channel() const
{
    return last_reading().estimate->channel;
}

std::vector<cfloat> FrameReceiver::payload_symbols() const
{
    std::vector<cfloat> symbols(link_.payload_cells());
    link_.payload_frame().extract_data(last_reading().detector.equalized().data(), symbols.data());
    return symbols;
}

} // namespace gr::otfs::kernel
