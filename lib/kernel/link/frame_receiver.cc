// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include "kernel/core/oscillator.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/format/payload_codec.h"
#include "kernel/link/frame_detector.h"
#include "kernel/link/hypotheses.h"

namespace gr::otfs::kernel {

namespace {

/// A frame under one hypothesis.
struct Reading {
    explicit Reading(const LinkFormat& link)
        : estimator(make_estimator(link.receiver().estimator, link.frame(),
                                   link.receiver().estimator_options)),
          detector(link), grid(link.frame().cells())
    {
    }

    std::unique_ptr<Estimator> estimator;
    FrameDetector detector;
    std::vector<cfloat> grid;
    Hypothesis hypothesis;
    FrameStatus status = FrameStatus::bad_header;
    Measurements measured;
};

} // namespace

Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                 double symbol_rate_hz, double mean_power)
{
    measured.cfo_hz += estimate.mean_doppler * symbol_rate_hz / estimate.channel.frame().cells();
    // Wiener's weights leave an estimate short of the channel's power by the power of its error.
    const double signal = estimate.channel.power() + (estimate.has_paths ? 0 : estimate.error_var);
    measured.snr = estimate.noise_var > 0 ? mean_power * signal / estimate.noise_var : 0;
    return measured;
}

class FrameReceiver::State
{
public:
    explicit State(const LinkFormat& link)
        : link_(link), budget_(link.receiver().iterations), modulator_(link.frame()), codec_(link),
          best_(std::make_unique<Reading>(link))
    {
    }

    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured);

    const Reading& reported() const
    {
        require(has_result_, "no frame has been received");
        return *best_;
    }

private:
    const cfloat* corrected(const cfloat* symbols, const Hypothesis& hypothesis);
    void read(const cfloat* symbols, Measurements measured, const Hypothesis& hypothesis,
              Reading& reading);

    LinkFormat link_;
    int budget_;
    Modulator modulator_;
    PayloadCodec codec_;
    /// The reading that has got furthest, and the room for another, made when a frame first fails.
    std::unique_ptr<Reading> best_;
    std::unique_ptr<Reading> retry_;
    std::vector<cfloat> corrected_;
    StageClock clock_;
    ReceivedFrame result_;
    bool has_result_ = false;
};

const ReceivedFrame& FrameReceiver::State::receive(const cfloat* symbols,
                                                   const Measurements& measured)
{
    const Frame& frame = link_.frame();
    clock_ = {};
    has_result_ = false;
    result_.passes = 0;
    read(symbols, measured, {}, *best_);
    for (Hypotheses hypotheses; result_.passes < budget_;) {
        const double mean_doppler =
            best_->detector.estimate().mean_doppler * frame.slot_period() / frame.cells();
        const std::optional<Hypothesis> next =
            hypotheses.next(best_->hypothesis, best_->status, mean_doppler);
        if (!next)
            break;
        if (!retry_)
            retry_ = std::make_unique<Reading>(link_);
        read(symbols, measured, *next, *retry_);
        if (retry_->status == FrameStatus::ok || (retry_->status == FrameStatus::bad_payload &&
                                                  best_->status != FrameStatus::bad_payload))
            std::swap(best_, retry_);
    }

    result_.status = best_->status;
    result_.header = best_->detector.header();
    result_.measured = best_->measured;
    result_.mirrored = best_->hypothesis.mirrored;
    result_.abandoned = result_.status == FrameStatus::bad_payload && result_.passes < budget_;
    result_.seconds = clock_.seconds();
    has_result_ = true;
    return result_;
}

const cfloat* FrameReceiver::State::corrected(const cfloat* symbols, const Hypothesis& hypothesis)
{
    if (!hypothesis.mirrored && hypothesis.shift == 0)
        return symbols;
    const Frame& frame = link_.frame();
    corrected_.assign(symbols, symbols + frame.length());
    if (hypothesis.mirrored)
        for (cfloat& symbol : corrected_)
            symbol = std::conj(symbol);
    if (hypothesis.shift != 0)
        Oscillator(-hypothesis.shift / frame.slot_period()).mix(corrected_.data(), frame.length());
    return corrected_.data();
}

/// Spends what is left of the budget, at most.
void FrameReceiver::State::read(const cfloat* symbols, Measurements measured,
                                const Hypothesis& hypothesis, Reading& reading)
{
    cfloat* const grid = reading.grid.data();
    modulator_.demodulate(corrected(symbols, hypothesis), grid);
    copy_usable(grid, grid, link_.frame().cells());
    clock_.add_elapsed(&StageSeconds::demodulate);

    const Estimate& estimate = reading.estimator->estimate(grid);
    measured.cfo_hz = (hypothesis.mirrored ? -measured.cfo_hz : measured.cfo_hz) +
                      hypothesis.shift / link_.frame().slot_period() * link_.symbol_rate_hz();
    reading.measured =
        refine_measurements(measured, estimate, link_.symbol_rate_hz(), link_.mean_power());
    reading.hypothesis = hypothesis;
    clock_.add_elapsed(&StageSeconds::estimate);

    reading.status = reading.detector.read_header({grid, &estimate, reading.estimator.get()});
    clock_.add_elapsed(&StageSeconds::detect);
    if (reading.status != FrameStatus::ok)
        return;

    const Header& header = reading.detector.header();
    const auto decode = [&](const float* llrs, float* extrinsic) {
        return codec_.decode(header, llrs, result_.bytes, extrinsic);
    };
    // By reference, so that std::function allocates nothing.
    const IterativeReceiver::Outcome outcome = reading.detector.read_payload(
        std::cref(decode), codec_.rate(header), budget_ - result_.passes, &clock_);
    result_.passes += outcome.passes;
    reading.status = outcome.decoded ? FrameStatus::ok : FrameStatus::bad_payload;
}

FrameReceiver::FrameReceiver(const LinkFormat& link) : state_(std::make_unique<State>(link)) {}

FrameReceiver::~FrameReceiver() = default;

const ReceivedFrame& FrameReceiver::receive(const cfloat* symbols, const Measurements& measured)
{
    return state_->receive(symbols, measured);
}

const ChannelMatrix& FrameReceiver::channel() const
{
    return state_->reported().detector.estimate().channel;
}

std::vector<cfloat> FrameReceiver::payload_symbols() const
{
    return state_->reported().detector.payload_symbols();
}

} // namespace gr::otfs::kernel
