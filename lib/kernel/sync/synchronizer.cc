// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/core/oscillator.h"
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/sync/acquisition.h"
#include "kernel/sync/band_monitor.h"
#include "kernel/sync/doppler_centre.h"
#include "kernel/sync/pilot_sync.h"
#include "kernel/sync/preamble_search.h"
#include "kernel/sync/suppressor.h"
#include "kernel/sync/tone_canceller.h"

#include <deque>

namespace gr::otfs::kernel {
namespace {

/// Follows a receiver's DC offset. One frame's mean also holds some of its signal, so means are
/// averaged for as long as they differ by no more than that explains.
class DcTracker
{
public:
    cfloat update(const Moments& frame, int symbols)
    {
        const double scatter = (frame.mean_square - std::norm(frame.mean)) / symbols;
        // The mean of BPSK is real, and passes this by chance in one frame of 100,000.
        const bool moved = std::norm(frame.mean - dc_) > 20 * scatter;
        weight_ = moved ? 1 : std::min(weight_ + 1, 32.0);
        dc_ += (frame.mean - dc_) / weight_;
        return cfloat(dc_);
    }

private:
    cdouble dc_;
    double weight_ = 8;
};

/// Gives the symbols unit power, and moves the factor to the scale.
void normalize(SyncedFrame& frame)
{
    std::vector<cfloat>& symbols = frame.symbols;
    const double power =
        moments(symbols.data(), static_cast<ptrdiff_t>(symbols.size())).mean_square;
    const auto gain = static_cast<float>(power > 1e-35 ? 1 / std::sqrt(power) : 0);
    for (cfloat& symbol : symbols)
        symbol *= gain;
    frame.scale *= std::sqrt(power);
}

} // namespace

/// Positions are in symbols of the SearchStream, which begins a little before the input.
struct Synchronizer::State {
    State(const AirFormat& air_format, const ReceiverSettings& settings)
        : format(air_format), sps(format.samples_per_symbol()), filter(format),
          stretched(StretchedFilter::make(format, settings)), search(format),
          lead(2 * int64_t{search.hop()}), stream(search.spare()), acquisition(format, settings),
          pilots(PilotSync::make(format, settings.max_cfo_hz / format.symbol_rate_hz())),
          history(acquisition.lookback() + (lead + format.frame().slot_period()) * sps),
          tones(format.frame()), centre(format.frame())
    {
        frame.symbols.resize(format.frame().length());
    }

    /// A frame that has been found, and waits for its samples.
    struct Pending {
        Lock lock;
        bool needs_pilots;
    };

    int64_t sample_at(int64_t position) const { return (position - lead) * sps; }
    int64_t position_of(int64_t sample) const { return (sample + lead * sps) / sps; }
    /// If time is stretched as this CFO says.
    double frame_start(const Lock& lock, double cfo) const
    {
        const int64_t offset = format.frame_offset() - format.frame().pilot().first_delay;
        const double slowing = stretched ? stretched->slowing(cfo) : 1;
        return static_cast<double>(lock.window_sample) +
               static_cast<double>(offset * sps) * slowing;
    }
    int64_t frame_start(const Lock& lock) const { return std::llround(frame_start(lock, 0)); }
    int64_t samples_to_read(const Lock& lock) const
    {
        const int length = format.frame().length();
        if (!stretched)
            return frame_start(lock) + filter.samples_for(length);
        const double slowest = std::min(lock.frequency, 0.0);
        return std::llround(frame_start(lock, slowest)) + stretched->samples_for(length, slowest);
    }
    int64_t samples_to_scan() const
    {
        return sample_at(scanned) + filter.samples_for(search.reach()) + acquisition.overhang();
    }
    void scan();
    void add(const Pending& found);
    Lock lock_of(const PilotLock& found, int64_t phase) const;
    void release();
    void filter_in_sound(const Lock& lock, cfloat offset);
    void read(const Lock& lock);

    AirFormat format;
    int64_t sps;
    MatchedFilter filter;
    std::optional<StretchedFilter> stretched;
    PreambleSearch search;
    int64_t lead;
    SearchStream stream;
    Acquisition acquisition;
    std::unique_ptr<PilotSync> pilots;
    /// The first position that the search has not tested.
    int64_t scanned = 0;
    SampleHistory history;
    std::vector<Candidate> candidates;
    /// In the order of their bursts.
    std::deque<Pending> pending;
    std::optional<Lock> last_read;
    Claims claims;
    BandMonitor monitor;
    /// That of the last whole preamble.
    std::optional<double> usual_frequency;
    /// Whether the last preamble did.
    bool needed_whitener = false;
    DcTracker dc;
    ToneCanceller tones;
    DopplerCentre centre;
    std::optional<Suppressor> suppressor;
    SyncedFrame frame;
    uint64_t unusable_samples = 0;
    Jamming jammed_in_frames;
    bool sheds = false;
    uint64_t shed_frames = 0;
    /// The zeros that finish() has added and that are no input: all of them, and those that come
    /// before the latest, which begin at `input_end`.
    int64_t padding = 0;
    int64_t earlier_padding = 0;
    int64_t input_end = std::numeric_limits<int64_t>::min();
};

void Synchronizer::State::scan()
{
    const auto count = static_cast<int>(scanned + search.reach() - stream.end());
    filter.filter(history.at(sample_at(stream.end())), 0, 0, stream.room(count), count);
    stream.append(claims.end(), needed_whitener);
    candidates.clear();
    search.scan(stream.at(scanned), scanned, candidates);
    scanned += search.stride();
    int rejected = 0;
    for (const Candidate& candidate : candidates) {
        const int64_t sample = sample_at(candidate.symbol);
        const std::optional<Lock> lock = acquisition.acquire(history, sample, candidate.rotation);
        if (lock) {
            add({*lock, lock->preamble_hit});
            needed_whitener = lock->is_whitened;
        }
        if (lock ? lock->is_whitened : ++rejected > 1)
            stream.alert();
    }
    const int64_t settled = scanned - format.preamble_length();
    while (const auto found = pilots->scan(stream, claims, settled, usual_frequency.value_or(0)))
        add({lock_of(*found, 0), false});
    const double notched = monitor.jammed_symbols().band;
    monitor.advance(stream, claims, pilots->earliest(), needed_whitener);
    if (monitor.jammed_symbols().band > notched)
        stream.alert();
    release();
}

/// A preamble that was cut off may lead to the pilots of the next burst, which then counts once.
void Synchronizer::State::add(const Pending& found)
{
    const auto is_same = [&](const Lock& other) {
        return std::abs(other.window_sample - found.lock.window_sample) <
               format.frame().pilot().taps * sps;
    };
    if ((last_read && is_same(*last_read)) ||
        std::any_of(pending.begin(), pending.end(),
                    [&](const Pending& one) { return is_same(one.lock); }))
        return;
    const int64_t first = position_of(found.lock.burst_sample);
    claims.add({first, first + format.frame_offset() + format.frame().length()});
    if (!found.lock.preamble_hit)
        usual_frequency = found.lock.frequency;
    const auto is_later = [&](const Pending& other) {
        return other.lock.window_sample > found.lock.window_sample;
    };
    pending.insert(std::find_if(pending.begin(), pending.end(), is_later), found);
}

/// `phase` is the sampling phase to keep.
Lock Synchronizer::State::lock_of(const PilotLock& found, int64_t phase) const
{
    const int64_t window_sample = sample_at(found.window) + phase;
    return {window_sample + found.first_path * sps, window_sample, found.frequency, true};
}

void Synchronizer::State::release()
{
    // A lock from the pilots may lie up to a slot before its first guess.
    const int64_t period = format.frame().slot_period();
    int64_t needed = std::min(pilots->earliest(), monitor.position());
    claims.forget_before(needed - period);
    for (const Pending& next : pending)
        if (next.needs_pilots)
            needed = std::min(needed, position_of(next.lock.window_sample));
    stream.release_before(needed - period);
    const int64_t searched = sample_at(needed - period) - acquisition.lookback();
    history.release_before(
        pending.empty() ? searched : std::min(searched, pending.front().lock.window_sample));
}

/// Sound that has passed a mixer, as in an SSB radio, has a CFO without any stretch. The pilots
/// tell: with the wrong one, they drift from slot to slot.
void Synchronizer::State::filter_in_sound(const Lock& lock, cfloat offset)
{
    const auto attempt = [&](double cfo) {
        const double start = frame_start(lock, cfo);
        const double whole = std::floor(start);
        stretched->filter(history.at(std::llround(whole)), start - whole, cfo, offset,
                          lock.frequency, frame.symbols.data(), format.frame().length());
        return centre.coherence(frame.symbols.data());
    };
    constexpr double clearly = 1.1;
    const double unstretched = attempt(0);
    if (unstretched > clearly * attempt(lock.frequency))
        attempt(0);
}

void Synchronizer::State::read(const Lock& lock)
{
    const int length = format.frame().length();
    const cfloat* samples = history.at(frame_start(lock));
    const Moments raw = moments(samples + AirFormat::pulse_half_span * sps, length * sps);
    cfloat* const out = frame.symbols.data();
    if (stretched)
        filter_in_sound(lock, dc.update(raw, length));
    else
        filter.filter(samples, dc.update(raw, length), lock.frequency, out, length);
    frame.scale = phasor(lock.frequency * AirFormat::pulse_half_span);
    frame.level = std::max(raw.mean_square - std::norm(raw.mean), 0.0);
    normalize(frame);
    if (tones.cancel(out) > 0)
        normalize(frame);
    const double cycles = centre.find(out).front();
    const double shift = cycles / format.frame().pilot_interval();
    if (shift != 0)
        Oscillator(-shift).mix(out, length);
    frame.received.clear();
    if (suppressor && suppressor->suppress(out, Evidence::certain)) {
        jammed_in_frames.add(suppressor->jamming(), format.burst_samples());
        frame.received = frame.symbols;
        std::copy_n(suppressor->blanked(), length, out);
        normalize(frame);
    }
    const int64_t added = lock.burst_sample < input_end ? earlier_padding : padding;
    frame.measured.sample = std::max<int64_t>(lock.burst_sample - added, 0);
    frame.window_sample = lock.window_sample - added;
    frame.preamble_hit = lock.preamble_hit;
    // A preamble that far from the spectrum's middle may as well lie on its other side.
    frame.measured.cfo_is_ambiguous =
        std::abs(cycles) > 0.25 ||
        (lock.preamble_hit && pilots->is_ambiguous(lock.frequency, usual_frequency));
    frame.measured.cfo_hz = (lock.frequency + shift) * format.symbol_rate_hz();
}

Synchronizer::Synchronizer(const LinkFormat& link, bool suppresses)
    : state_(std::make_unique<State>(link, link.receiver()))
{
    if (suppresses)
        state_->suppressor.emplace(link.frame());
}

Synchronizer::~Synchronizer() = default;

void Synchronizer::push(const cfloat* samples, size_t count)
{
    state_->unusable_samples += state_->history.append(samples, count);
}

void Synchronizer::finish()
{
    State& s = *state_;
    // Enough for a last frame to be found by its pilots.
    const int64_t zeros = s.acquisition.overhang() + s.format.burst_samples() / 8 +
                          (s.pilots->delay() + 2 * int64_t{s.search.reach()}) * s.sps;
    s.input_end = s.history.end();
    s.earlier_padding = s.padding;
    s.padding += zeros;
    s.history.append_zeros(zeros);
}

const SyncedFrame* Synchronizer::next()
{
    const FlushDenormals flush;
    State& s = *state_;
    // Whichever needs fewer samples comes first, so the order does not depend on the chunks.
    for (;;) {
        const bool reads =
            !s.pending.empty() && s.samples_to_read(s.pending.front().lock) <= s.samples_to_scan();
        if ((reads ? s.samples_to_read(s.pending.front().lock) : s.samples_to_scan()) >
            s.history.end())
            return nullptr;
        if (!reads) {
            s.scan();
            continue;
        }
        const auto [lock, needs_pilots] = s.pending.front();
        s.pending.pop_front();
        if (s.sheds && s.pending.size() > 1 &&
            s.pending[1].lock.burst_sample < s.samples_to_read(lock)) {
            ++s.shed_frames;
            continue;
        }
        if (needs_pilots) {
            const int64_t position = s.position_of(lock.burst_sample);
            const int64_t phase = lock.burst_sample - s.sample_at(position);
            const auto found = s.pilots->acquire(s.stream, position, lock.frequency);
            s.add({found ? s.lock_of(*found, phase) : lock, false});
            continue;
        }
        s.last_read = lock;
        const bool is_cut_off =
            lock.burst_sample < s.input_end &&
            s.samples_to_read(lock) > s.input_end + s.format.burst_samples() / 8;
        if (!is_cut_off) {
            s.read(lock);
            return &s.frame;
        }
    }
}

Jamming Synchronizer::jammed_samples() const
{
    Jamming jammed = state_->jammed_in_frames;
    jammed.add(state_->monitor.jammed_symbols(), static_cast<double>(state_->sps));
    return jammed;
}

void Synchronizer::shed_overlapped_frames(bool sheds)
{
    state_->sheds = sheds;
}

uint64_t Synchronizer::shed_frames() const
{
    return state_->shed_frames;
}

uint64_t Synchronizer::unusable_samples() const
{
    return state_->unusable_samples;
}

} // namespace gr::otfs::kernel
