// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/link/frame_receiver.h>

#include "kernel/format/payload_codec.h"
#include "kernel/link/channel_rank.h"
#include "kernel/link/reading.h"
#include "kernel/sync/doppler_centre.h"

#include <deque>
#include <numeric>

namespace gr::otfs::kernel {

/// Reading a header costs none of the budget of passes. The payloads of the hypotheses that have
/// one all draw on that budget.
class FrameReceiver::State
{
public:
    explicit State(const LinkFormat& link)
        : link_(link), iterations_(link.receiver().iterations), codec_(link), centre_(link.frame())
    {
        inputs_.emplace_back(link.frame());
        if (readings_.emplace_back(link_).detector.decodes_first_pass())
            enough_snr_ = static_cast<float>(link.transmitter().mode.ample_snr());
    }

    void keep_all_taps() { enough_snr_ = 0; }

    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured,
                                 const Shedding& shedding);

    /// With all its taps, and equalised on those.
    const Reading& reported();
    KnownFrame compare_with(const cfloat* sent);

private:
    bool sheds_retries();
    bool is_spent();
    Jamming suppress(Evidence evidence);
    AntennaSet most_jammed(const Reading& reading) const;
    const Reading& try_antennas();
    const Reading& try_other_suppressions(const Reading& first);
    const Reading& try_hypotheses(Reading& unshifted);
    Reading& read_unshifted();
    bool doubts_cycles(const Reading& unshifted) const;
    void try_unshifted(Reading& unshifted);
    void read_rival(const Hypothesis& hypothesis, const Reading& unshifted, double share);
    void read_recentred(const Reading& unshifted);
    const Reading& try_recentred(const Reading& unshifted);
    Reading* most_promising();
    bool decodes_narrowed(Reading& reading);
    Reading& read_header(const Hypothesis& hypothesis);
    void read_payload(Reading& reading, int max_passes);

    LinkFormat link_;
    int iterations_;
    /// What a frame's first reading may be narrowed to, or 0.
    float enough_snr_ = 0;
    /// The passes that the frame may have had at the end of the present attempt.
    int budget_ = 0;
    PayloadCodec codec_;
    DopplerCentre centre_;
    /// The frame uses the first `measured_.antennas`.
    std::deque<AntennaInput> inputs_;
    /// What is suppressed for new readings, as a mean over the antennas.
    Jamming jamming_;
    AntennaSet left_out_;
    /// The frame uses the first `in_use_`. Those after the first are made when a frame needs them.
    std::deque<Reading> readings_;
    size_t in_use_ = 0;
    /// The first of those with the present suppression.
    size_t first_current_ = 0;
    const Reading* reported_ = nullptr;
    Measurements measured_;
    const Shedding* shedding_ = nullptr;
    const std::function<bool()> sheds_retries_ = [this] { return sheds_retries(); };
    PerAntenna<std::vector<cfloat>> corrected_;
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
    link_.check_antennas(measured.antennas);
    for (int antenna = 0; antenna < measured.antennas; ++antenna) {
        if (antenna == static_cast<int>(inputs_.size()))
            inputs_.emplace_back(link_.frame());
        inputs_[antenna].symbols = symbols + ptrdiff_t{antenna} * link_.frame().length();
    }
    shedding_ = &shedding;
    result_.shed_retries = result_.shed_payload = false;
    measured_ = measured;
    clock_ = {};
    in_use_ = 0;
    reported_ = nullptr;
    result_.passes = 0;
    left_out_.reset();
    budget_ = iterations_;

    jamming_ = suppress(Evidence::certain);
    const Reading* furthest = &try_antennas();
    if (!furthest->is_settled())
        furthest = &try_other_suppressions(*furthest);

    result_.jamming = furthest->jamming;
    result_.status = furthest->status;
    result_.header = furthest->detector.header();
    result_.measured = furthest->measured;
    result_.mirrored = furthest->hypothesis.mirrored;
    result_.abandoned = result_.status == FrameStatus::bad_payload && result_.passes < budget_ &&
                        !result_.shed_retries && !result_.shed_payload;
    result_.is_rank_one = link_.layers() > 1 && !furthest->is_settled() &&
                          has_rank_one(furthest->detector.branches());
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

Jamming FrameReceiver::State::suppress(Evidence evidence)
{
    Jamming jamming;
    for (int antenna = 0; antenna < measured_.antennas; ++antenna) {
        AntennaInput& input = inputs_[antenna];
        input.is_suppressed = input.suppressor.suppress(input.symbols, evidence);
        if (input.is_suppressed)
            jamming.add(input.suppressor.jamming(), 1.0 / measured_.antennas);
    }
    return jamming;
}

/// Those that have lost far more to interference than the cleanest one that has any signal.
AntennaSet FrameReceiver::State::most_jammed(const Reading& reading) const
{
    double least = 2;
    for (int antenna = 0; antenna < measured_.antennas; ++antenna)
        if (reading.branches()[antenna].snr() > 0)
            least = std::min(least, inputs_[antenna].jammed_share());
    AntennaSet jammed;
    for (int antenna = 0; antenna < measured_.antennas; ++antenna)
        jammed[antenna] = inputs_[antenna].jammed_share() > least + 0.15;
    const int others = measured_.antennas - static_cast<int>(jammed.count());
    return others >= link_.layers() ? jammed : AntennaSet();
}

/// The estimate of a badly jammed antenna may be of its interference. So the frame keeps most of
/// its passes for an attempt without it.
const Reading& FrameReceiver::State::try_antennas()
{
    Reading& unshifted = read_unshifted();
    const AntennaSet jammed = most_jammed(unshifted);
    if (!unshifted.detector.uses_any_of(jammed))
        return try_hypotheses(unshifted);
    budget_ = std::max(3 * iterations_ / 8, 1);
    const Reading& with_all = try_hypotheses(unshifted);
    budget_ = iterations_;
    if (with_all.is_settled() || is_spent())
        return with_all;
    left_out_ = jammed;
    const Reading& without = try_hypotheses(read_unshifted());
    return without.status != FrameStatus::bad_header ? without : with_all;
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
    if (!is_over()) {
        jamming_ = suppress(Evidence::plausible);
        if (total(jamming_) > 1.2 * taken)
            try_again();
    }
    // Fading is never mistaken for so long a burst.
    if (!is_over() && taken > 0 && first.jamming.time < 0.2) {
        jamming_ = {};
        for (AntennaInput& input : inputs_)
            input.is_suppressed = false;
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
    if (upright.has_header())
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
/// gets the one pass that a good frame needs, if the budget can spare it, and stays open. Any other
/// leaves them one pass, since a frame that aliases unseen can creep on through all that it has.
void FrameReceiver::State::try_unshifted(Reading& unshifted)
{
    if (!unshifted.is_open)
        return;
    const int left = budget_ - result_.passes;
    if (!Hypothesis::may_alias(unshifted.mean_doppler(), left) && !doubts_cycles(unshifted)) {
        read_payload(unshifted, left > 4 ? left - 1 : left);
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

    PerAntenna<DopplerCentre::Input> pilots;
    for (int antenna = 0; antenna < measured_.antennas; ++antenna) {
        const double snr = unshifted.measured.antenna_snr[antenna];
        pilots[antenna] = {
            first.applied(link_.frame(), inputs_[antenna].blanked(), corrected_[antenna]),
            snr / (1 + snr) + 1e-9};
    }
    const std::vector<double>& centres = centre_.find(pilots);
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

/// A frame with SNR to spare is first read on its strongest taps alone. If that fails it leaves no
/// trace, and costs none of the budget.
bool FrameReceiver::State::decodes_narrowed(Reading& reading)
{
    FrameDetector& detector = reading.detector;
    if (!detector.finds_header_quickly(reading.branches(), measured_.antennas) ||
        static_cast<float>(detector.header().mode.ample_snr()) > enough_snr_)
        return false;
    reading.measure(measured_, inputs_);
    reading.status = FrameStatus::bad_payload;
    read_payload(reading, 1);
    if (reading.status != FrameStatus::ok)
        result_.passes = 0;
    return reading.status == FrameStatus::ok;
}

const Reading& FrameReceiver::State::reported()
{
    require(reported_ != nullptr, "no frame has been received");
    if (reported_->is_narrowed()) {
        Reading& first = readings_.front();
        first.widen(clock_);
        first.detector.read_header(first.branches(), measured_.antennas);
    }
    return *reported_;
}

Reading& FrameReceiver::State::read_header(const Hypothesis& hypothesis)
{
    if (in_use_ == readings_.size())
        readings_.emplace_back(link_);
    Reading& reading = readings_[in_use_];
    reading.hypothesis = hypothesis;
    reading.jamming = jamming_;
    reading.observe(inputs_, measured_.antennas, in_use_ == 0 ? enough_snr_ : 0, clock_);
    if (reading.is_narrowed() && decodes_narrowed(reading)) {
        ++in_use_;
        return reading;
    }
    if (in_use_ == 0)
        reading.widen(clock_);
    reading.status =
        reading.detector.read_header(reading.branches(), measured_.antennas, left_out_);
    reading.measure(measured_, inputs_);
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
    no_variances_.resize(link_.stacked_frame().cells());
    PerAntenna<double> snrs{};
    Branch branch{};
    // The first antenna comes last, so that a shared estimator is left with its channel.
    for (int antenna = measured_.antennas - 1; antenna >= 0; --antenna) {
        branch = reading.detector.branch(antenna);
        if (!branch.estimator->can_refine()) {
            if (!refiner_)
                refiner_ = make_estimator("basis", link_.frame());
            branch.estimator = refiner_.get();
            branch.estimate = &refiner_->estimate(branch.grid);
        }
        branch.refine({sent, no_variances_.data(), sent});
        // Samples that were filled in for a burst have no noise.
        snrs[antenna] = branch.restorer != nullptr
                            ? reading.measured.antenna_snr[antenna]
                            : refine_measurements({}, *branch.estimate, 0, link_.mean_power()).snr;
    }
    const Equalizer& first_pass = reading.detector.first_pass();
    return {*branch.estimate,
            reading.removed_hz,
            std::accumulate(snrs.begin(), snrs.end(), 0.0),
            first_pass.estimates().data(),
            first_pass.precisions().data(),
            snrs};
}

void FrameReceiver::check(const LinkFormat& link, int antennas)
{
    link.check_antennas(antennas);
    require(antennas == 1 || FrameDetector(link).combines_antennas(), "the detector ",
            link.receiver().detector, " takes one antenna, not ", antennas,
            ": use one that combines them, such as cross_domain or lmmse");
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

void FrameReceiver::keep_all_taps()
{
    state_->keep_all_taps();
}

const ChannelMatrix& FrameReceiver::channel() const
{
    return estimate(state_->reported().detector.best_antenna()).channel;
}

const Estimate& FrameReceiver::estimate(int antenna) const
{
    return *state_->reported().detector.branch(antenna).estimate;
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
