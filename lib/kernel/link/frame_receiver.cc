// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/frame_receiver.h>

#include <gnuradio/otfs/kernel/oscillator.h>

#include "kernel/link/prospects.h"
#include "kernel/simd/vector_ops.h"
#include "kernel/thread_time.h"

namespace gr::otfs::kernel {

Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                 double symbol_rate_hz, double mean_power)
{
    measured.cfo_hz += estimate.mean_doppler * symbol_rate_hz / estimate.channel.frame().cells();
    // Wiener's weights leave an estimate short of the channel's power by the power of its error.
    const double signal = estimate.channel.power() + (estimate.has_paths ? 0 : estimate.error_var);
    measured.snr = estimate.noise_var > 0 ? mean_power * signal / estimate.noise_var : 0;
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
      zak_(link.frame()), upright_(link), codec_(link), means_(link.frame().cells()),
      variances_(link.frame().cells())
{
}

void FrameReceiver::charge(double& seconds)
{
    const double now = thread_seconds();
    seconds += now - charged_until_;
    charged_until_ = now;
}

FrameStatus FrameReceiver::read_header(const cfloat* symbols, Reading& reading)
{
    cfloat* const grid = reading.grid.data();
    zak_.demodulate(symbols, grid);
    copy_usable(grid, grid, link_.frame().cells());
    charge(result_.seconds.demodulate);
    const Estimate& estimate = reading.estimator->estimate(grid);
    reading.estimate = &estimate;
    charge(result_.seconds.estimate);
    const FrameStatus status = reading.detector.read_header(
        grid, estimate.channel, estimate.noise_var + estimate.error_var);
    charge(result_.seconds.detect);
    return status;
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
    result_.seconds = {};
    charged_until_ = thread_seconds();
    reported_ = nullptr;
    result_.status = read_header(symbols, upright_);
    result_.mirrored =
        result_.status != FrameStatus::ok && read_mirrored_header(symbols) == FrameStatus::ok;
    Measurements as_read = measured;
    if (result_.mirrored) {
        result_.status = FrameStatus::ok;
        as_read.cfo_hz = -measured.cfo_hz;
    }
    finish_reading(result_.mirrored ? *mirrored_ : upright_, as_read);
    if (result_.status == FrameStatus::bad_header || result_.status == FrameStatus::bad_payload)
        read_recentred(result_.mirrored ? conjugate_.data() : symbols, as_read);
    return result_;
}

/// Completes the result, whose status is that of the reading's header.
void FrameReceiver::finish_reading(Reading& reading, const Measurements& measured)
{
    reported_ = &reading;
    result_.passes = 0;
    result_.abandoned = false;
    result_.measured = refine_measurements(measured, *reading.estimate, link_.symbol_rate_hz(),
                                           link_.mean_power());
    result_.header = reading.detector.header();
    if (result_.status == FrameStatus::ok)
        result_.status = read_payload(reading);
}

/// The pilot samples the channel once a slot. It misreads what lies more than half a cycle a slot
/// from zero, and gives the spectrum's middle only up to whole cycles.
void FrameReceiver::read_recentred(const cfloat* symbols, Measurements measured)
{
    // In cycles a slot.
    constexpr double least_shift = 0.1;
    constexpr double most_shift = 0.75;
    const Frame& frame = link_.frame();
    const Reading* const first_reading = reported_;
    const double middle = reported_->estimate->mean_doppler * frame.slot_period() / frame.cells();
    if (!(std::abs(middle) > least_shift))
        return;
    if (!recentred_)
        recentred_ = std::make_unique<Reading>(link_);
    first_result_ = result_;
    const double cfo_hz = measured.cfo_hz;
    for (const double shift : {middle, middle - std::copysign(1.0, middle)}) {
        if (std::abs(shift) > most_shift)
            break;
        shifted_.assign(symbols, symbols + frame.length());
        Oscillator(-shift / frame.slot_period()).mix(shifted_.data(), frame.length());
        if (read_header(shifted_.data(), *recentred_) != FrameStatus::ok)
            continue;
        result_.status = FrameStatus::ok;
        measured.cfo_hz = cfo_hz + shift / frame.slot_period() * link_.symbol_rate_hz();
        finish_reading(*recentred_, measured);
        if (result_.status == FrameStatus::ok)
            return;
    }
    first_result_.seconds = result_.seconds;
    result_ = first_result_;
    reported_ = first_reading;
}

FrameStatus FrameReceiver::read_payload(Reading& reading)
{
    const std::vector<float>* llrs = starts_with_lmmse_ ? &reading.detector.first_pass_llrs()
                                                        : &reading.detector.detect_payload();
    Prospects prospects(codec_.rate(result_.header));
    for (result_.passes = 1;; ++result_.passes) {
        const bool is_last = result_.passes == link_.settings().iterations;
        charge(result_.seconds.detect);
        const bool is_intact = codec_.decode(result_.header, llrs->data(), result_.bytes,
                                             is_last ? nullptr : &extrinsic_);
        charge(result_.seconds.decode);
        if (is_intact)
            return FrameStatus::ok;
        if (is_last)
            return FrameStatus::bad_payload;
        result_.abandoned = !prospects.worth_another_pass(*llrs);
        if (result_.abandoned)
            return FrameStatus::bad_payload;
        llrs = &detect_again(reading, *llrs);
    }
}

/// The estimator takes posteriors, and the detector only what the code has added to its `llrs`.
const std::vector<float>& FrameReceiver::detect_again(Reading& reading,
                                                      const std::vector<float>& llrs)
{
    // A surer prior cancels its symbol no better, and would drown the detector's own part.
    constexpr float largest_prior = 30;
    for (float& llr : extrinsic_)
        llr = std::clamp(llr, -largest_prior, largest_prior);
    if (reading.estimator->can_refine()) {
        posteriors_.resize(llrs.size());
        std::transform(llrs.begin(), llrs.end(), extrinsic_.begin(), posteriors_.begin(),
                       std::plus<>());
        reading.detector.soft_symbols(posteriors_, means_.data(), variances_.data());
        reading.estimate =
            &reading.estimator->refine(reading.grid.data(), means_.data(), variances_.data());
        charge(result_.seconds.estimate);
    }
    const Estimate& estimate = *reading.estimate;
    return reading.detector.detect_payload(estimate.channel,
                                           estimate.noise_var + estimate.error_var, extrinsic_);
}

const FrameReceiver::Reading& FrameReceiver::last_reading() const
{
    require(reported_ != nullptr, "no frame has been received");
    return *reported_;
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
