// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include "kernel/core/simd/vector_ops.h"
#include "kernel/format/payload_codec.h"
#include "kernel/link/frame_detector.h"
#include "kernel/link/jammed_frame.h"
#include "kernel/sync/doppler_centre.h"

#include <deque>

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
    /// Made when a frame first has interference.
    std::unique_ptr<JammedFrame> jammed;
    Jamming jamming;
    Hypothesis hypothesis;
    FrameStatus status = FrameStatus::bad_header;
    /// The frequency that was taken out before the estimate.
    double removed_hz = 0;
    Measurements measured;
    /// Whether it has a header, and its payload has not been tried.
    bool is_open = false;

    bool has_header() const
    {
        return status == FrameStatus::ok || status == FrameStatus::bad_payload;
    }
    bool is_settled() const
    {
        return status == FrameStatus::ok || status == FrameStatus::unsupported_header;
    }

    /// In cycles a pilot interval.
    double mean_doppler() const
    {
        const Frame& frame = estimator->frame();
        return detector.estimate().mean_doppler * frame.pilot_interval() / frame.cells();
    }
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

/// Reading a header costs none of the budget of passes. The payloads of the hypotheses that have
/// one all draw on that budget.
class FrameReceiver::State
{
public:
    explicit State(const LinkFormat& link)
        : link_(link), budget_(link.receiver().iterations), modulator_(link.frame()), codec_(link),
          suppressor_(link.frame()), centre_(link.frame())
    {
        readings_.emplace_back(link);
    }

    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured,
                                 const Shedding& shedding);

    const Reading& reported() const
    {
        require(reported_ != nullptr, "no frame has been received");
        return *reported_;
    }
    KnownFrame compare_with(const cfloat* sent);

private:
    bool sheds_retries();
    bool is_spent();
    bool suppress(Evidence evidence);
    const Reading& try_other_suppressions(const Reading& first);
    const Reading& try_hypotheses(Reading& unshifted);
    Reading& read_unshifted();
    bool doubts_cycles(const Reading& unshifted) const;
    void try_unshifted(Reading& unshifted);
    void read_rival(const Hypothesis& hypothesis, const Reading& unshifted, double share);
    void read_recentred(const Reading& unshifted);
    const Reading& try_recentred(const Reading& unshifted);
    Reading* most_promising();
    Branch observe(Reading& reading);
    Reading& read_header(const Hypothesis& hypothesis);
    void read_payload(Reading& reading, int max_passes);

    LinkFormat link_;
    int budget_;
    Modulator modulator_;
    PayloadCodec codec_;
    Suppressor suppressor_;
    DopplerCentre centre_;
    /// Whether new readings take the suppressor's frame.
    bool suppresses_ = false;
    /// The frame uses the first `in_use_`. Those after the first are made when a frame needs them.
    std::deque<Reading> readings_;
    size_t in_use_ = 0;
    /// The first of those with the present suppression.
    size_t first_current_ = 0;
    const Reading* reported_ = nullptr;
    const cfloat* symbols_ = nullptr;
    Measurements measured_;
    const Shedding* shedding_ = nullptr;
    const std::function<bool()> sheds_retries_ = [this] { return sheds_retries(); };
    std::vector<cfloat> corrected_;
    /// For compare_with(): zeros, and an estimator in case the link's cannot refine.
    std::vector<float> no_variances_;
    std::unique_ptr<Estimator> refiner_;
    StageClock clock_;
    ReceivedFrame result_;
};

const ReceivedFrame& FrameReceiver::State::receive(const cfloat* symbols,
                                                   const Measurements& measured,
                                                   const Shedding& shedding)
{
    symbols_ = symbols;
    shedding_ = &shedding;
    result_.shed_retries = result_.shed_payload = false;
    measured_ = measured;
    clock_ = {};
    in_use_ = 0;
    reported_ = nullptr;
    result_.passes = 0;

    suppress(Evidence::certain);
    const Reading* furthest = &try_hypotheses(read_unshifted());
    if (!furthest->is_settled())
        furthest = &try_other_suppressions(*furthest);

    result_.jamming = furthest->jamming;
    result_.status = furthest->status;
    result_.header = furthest->detector.header();
    result_.measured = furthest->measured;
    result_.mirrored = furthest->hypothesis.mirrored;
    result_.abandoned = result_.status == FrameStatus::bad_payload && result_.passes < budget_ &&
                        !result_.shed_retries && !result_.shed_payload;
    result_.seconds = clock_.seconds();
    reported_ = furthest;
    return result_;
}

bool FrameReceiver::State::sheds_retries()
{
    result_.shed_retries =
        result_.shed_retries || (shedding_->sheds_retries && shedding_->sheds_retries());
    return result_.shed_retries;
}

/// Whether the frame may have no more retries.
bool FrameReceiver::State::is_spent()
{
    return result_.passes == budget_ || result_.shed_payload || sheds_retries();
}

bool FrameReceiver::State::suppress(Evidence evidence)
{
    suppresses_ = suppressor_.suppress(symbols_, evidence);
    return suppresses_;
}

/// What was left may be interference too, or what was taken may be the channel's own peaks. Each
/// guess gets passes only if its header fits better.
const Reading& FrameReceiver::State::try_other_suppressions(const Reading& first)
{
    const Reading* best = &first;
    const auto is_over = [&] { return best->is_settled() || is_spent(); };
    const auto try_again = [&] {
        Reading& unshifted = read_unshifted();
        const bool fits_better =
            !best->has_header()
                ? unshifted.is_open || unshifted.measured.snr > 2 * best->measured.snr
                : unshifted.is_open &&
                      unshifted.detector.header_error() < 0.9 * best->detector.header_error();
        if (!fits_better)
            return;
        const Reading& furthest = try_hypotheses(unshifted);
        if (furthest.status != FrameStatus::bad_header)
            best = &furthest;
    };
    const auto total = [](const Jamming& jamming) { return jamming.time + jamming.band; };
    const double taken = total(first.jamming);
    // With its bursts gone and its pilots clean, a frame without a header was read at the wrong
    // place.
    const bool is_misplaced =
        !first.has_header() && first.jamming.time > 0.1 && first.measured.snr > 10;
    if (is_misplaced)
        return first;
    if (!is_over() && suppress(Evidence::plausible) && total(suppressor_.jamming()) > 1.2 * taken)
        try_again();
    // Fading is never mistaken for so long a burst.
    if (!is_over() && taken > 0 && first.jamming.time < 0.2) {
        suppresses_ = false;
        try_again();
    }
    return *best;
}

const Reading& FrameReceiver::State::try_hypotheses(Reading& unshifted)
{
    try_unshifted(unshifted);
    if (!unshifted.is_settled() && !is_spent())
        return try_recentred(unshifted);
    if (unshifted.is_open && result_.passes == 0)
        read_payload(unshifted, 1);
    return unshifted;
}

/// The frame as it is, unless only its conjugate has a header.
Reading& FrameReceiver::State::read_unshifted()
{
    first_current_ = in_use_;
    Reading& upright = read_header({});
    if (upright.is_open)
        return upright;
    Reading& mirrored = read_header({true});
    return mirrored.is_open ? mirrored : upright;
}

/// A whole cycle in each slot leaves the pilot as it is, and turns the header's rows.
bool FrameReceiver::State::doubts_cycles(const Reading& unshifted) const
{
    const FrameDetector& detector = unshifted.detector;
    return measured_.cfo_is_ambiguous && !unshifted.hypothesis.mirrored &&
           (!unshifted.has_header() ||
            detector.header_error() > 1.15 * detector.expected_header_error());
}

/// A frame that may alias must not spend the budget before the other hypotheses are weighed. It
/// gets the one pass that a good frame needs, if the budget can spare it, and stays open.
void FrameReceiver::State::try_unshifted(Reading& unshifted)
{
    if (!unshifted.is_open)
        return;
    const int left = budget_ - result_.passes;
    if (!Hypothesis::may_alias(unshifted.mean_doppler(), left) && !doubts_cycles(unshifted)) {
        read_payload(unshifted, left);
    } else if (left > 4) {
        read_payload(unshifted, 1);
        unshifted.is_open = unshifted.status != FrameStatus::ok;
    }
}

/// It gets passes only if its header's error is under `share` of that of the frame as it is.
void FrameReceiver::State::read_rival(const Hypothesis& hypothesis, const Reading& unshifted,
                                      double share)
{
    Reading& rival = read_header(hypothesis);
    if (rival.is_open && unshifted.has_header())
        rival.is_open = rival.detector.header_error() < share * unshifted.detector.header_error();
}

/// The spectrum's middle may be its mean, lie opposite any of its gaps, or be whole cycles away.
void FrameReceiver::State::read_recentred(const Reading& unshifted)
{
    const Hypothesis& first = unshifted.hypothesis;
    const double mean = unshifted.mean_doppler();
    for (int index = 0; const auto next = first.recentred(mean, index); ++index)
        read_header(*next);

    const cfloat* const symbols = suppresses_ ? suppressor_.blanked() : symbols_;
    const std::vector<double>& centres =
        centre_.find(first.applied(link_.frame(), symbols, corrected_));
    constexpr size_t most_gaps = 3;
    for (size_t gap = 0; gap < std::min(centres.size(), most_gaps); ++gap)
        for (int index = 0; const auto next = first.recentred(centres[gap], index); ++index)
            if (std::abs(centres[gap] - mean) > 0.05)
                read_rival(*next, unshifted, 0.9);

    if (!doubts_cycles(unshifted))
        return;
    const double pilot_rate_hz = link_.symbol_rate_hz() / link_.frame().pilot_interval();
    for (const double shift : doubtful_cycles(link_.frame(), measured_.cfo_hz / pilot_rate_hz,
                                              link_.receiver().max_cfo_hz / pilot_rate_hz))
        read_rival({false, shift}, unshifted, 1);
}

/// Tries all that are open, in the order of how well their headers fit. Returns the one that
/// decodes, or else the first whose payload was tried.
const Reading& FrameReceiver::State::try_recentred(const Reading& unshifted)
{
    read_recentred(unshifted);
    const Reading* first_tried = &unshifted;
    while (Reading* const next = result_.passes == 0 || !is_spent() ? most_promising() : nullptr) {
        if (result_.passes == 0 || !first_tried->has_header())
            first_tried = next;
        read_payload(*next, budget_ - result_.passes);
        if (next->status == FrameStatus::ok)
            return *next;
    }
    return *first_tried;
}

Reading* FrameReceiver::State::most_promising()
{
    Reading* best = nullptr;
    for (size_t index = first_current_; index < in_use_; ++index) {
        Reading& reading = readings_[index];
        if (reading.is_open &&
            (best == nullptr || reading.detector.header_error() < best->detector.header_error()))
            best = &reading;
    }
    return best;
}

/// Demodulates, and estimates the channel.
Branch FrameReceiver::State::observe(Reading& reading)
{
    const Frame& frame = link_.frame();
    reading.jamming = suppresses_ ? suppressor_.jamming() : Jamming{};
    if (suppresses_) {
        if (!reading.jammed)
            reading.jammed = std::make_unique<JammedFrame>(frame);
        return reading.jammed->observe(suppressor_, reading.hypothesis, *reading.estimator);
    }
    cfloat* const grid = reading.grid.data();
    modulator_.demodulate(reading.hypothesis.applied(frame, symbols_, corrected_), grid);
    copy_usable(grid, grid, frame.cells());
    clock_.add_elapsed(&StageSeconds::demodulate);
    return {grid, &reading.estimator->estimate(grid), reading.estimator.get()};
}

Reading& FrameReceiver::State::read_header(const Hypothesis& hypothesis)
{
    if (in_use_ == readings_.size())
        readings_.emplace_back(link_);
    Reading& reading = readings_[in_use_];
    reading.hypothesis = hypothesis;
    const Branch branch = observe(reading);
    Measurements measured = measured_;
    measured.cfo_hz = (hypothesis.mirrored ? -measured.cfo_hz : measured.cfo_hz) +
                      hypothesis.shift / link_.frame().pilot_interval() * link_.symbol_rate_hz();
    reading.removed_hz = measured.cfo_hz;
    reading.measured =
        refine_measurements(measured, *branch.estimate, link_.symbol_rate_hz(), link_.mean_power());
    if (suppresses_) {
        const double seen = reading.measured.snr * (1 - suppressor_.mended_share());
        reading.measured.snr = seen / (1 + seen * suppressor_.mending_error());
    }
    clock_.add_elapsed(&StageSeconds::estimate);

    reading.status = reading.detector.read_header(branch);
    clock_.add_elapsed(&StageSeconds::detect);
    reading.is_open = reading.status == FrameStatus::ok;
    // Only a payload's CRC may make a reading good.
    if (reading.is_open)
        reading.status = FrameStatus::bad_payload;
    // The first reading is kept even without a header, as the report of a frame that has none.
    if (reading.is_open || in_use_ == first_current_)
        ++in_use_;
    return reading;
}

void FrameReceiver::State::read_payload(Reading& reading, int max_passes)
{
    reading.is_open = false;
    const Header& header = reading.detector.header();
    if (result_.passes == 0 && !result_.shed_payload && shedding_->sheds_payload)
        result_.shed_payload = shedding_->sheds_payload(header);
    if (result_.shed_payload)
        return;
    StoppingRule rule(max_passes, codec_.rate(header));
    if (reading.jamming.band > 0)
        rule.allow_for_notches();
    rule.interrupt_by(sheds_retries_);
    const auto decode = [&](const float* llrs, float* extrinsic) {
        return codec_.decode(header, llrs, result_.bytes, extrinsic);
    };
    // By reference, so that std::function allocates nothing.
    const LoopOutcome outcome = reading.detector.read_payload(std::cref(decode), rule, &clock_);
    result_.passes += outcome.passes;
    if (outcome.decoded)
        reading.status = FrameStatus::ok;
}

KnownFrame FrameReceiver::State::compare_with(const cfloat* sent)
{
    const Reading& reading = reported();
    Branch branch = reading.detector.branch();
    if (!branch.estimator->can_refine()) {
        if (!refiner_)
            refiner_ = make_estimator("basis", link_.frame());
        branch.estimator = refiner_.get();
        branch.estimate = &refiner_->estimate(branch.grid);
    }
    no_variances_.resize(link_.frame().cells());
    branch.refine({sent, no_variances_.data(), sent});
    // Samples that were filled in for a burst have no noise.
    const double snr = branch.restorer != nullptr
                           ? reading.measured.snr
                           : refine_measurements({}, *branch.estimate, 0, link_.mean_power()).snr;
    const Equalizer& first_pass = reading.detector.first_pass();
    return {*branch.estimate, reading.removed_hz, snr, first_pass.estimates().data(),
            first_pass.precisions().data()};
}

FrameReceiver::FrameReceiver(const LinkFormat& link) : state_(std::make_unique<State>(link)) {}

FrameReceiver::~FrameReceiver() = default;
FrameReceiver::FrameReceiver(FrameReceiver&&) noexcept = default;
FrameReceiver& FrameReceiver::operator=(FrameReceiver&&) noexcept = default;

const ReceivedFrame& FrameReceiver::receive(const cfloat* symbols, const Measurements& measured)
{
    return receive(symbols, measured, {});
}

const ReceivedFrame& FrameReceiver::receive(const cfloat* symbols, const Measurements& measured,
                                            const Shedding& shedding)
{
    return state_->receive(symbols, measured, shedding);
}

const ChannelMatrix& FrameReceiver::channel() const
{
    return state_->reported().detector.estimate().channel;
}

std::vector<cfloat> FrameReceiver::payload_symbols() const
{
    return state_->reported().detector.payload_symbols();
}

KnownFrame FrameReceiver::compare_with(const cfloat* sent)
{
    return state_->compare_with(sent);
}

} // namespace gr::otfs::kernel
