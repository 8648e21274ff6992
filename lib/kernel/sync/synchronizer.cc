// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/sync/band_monitor.h"
#include "kernel/sync/frame_reader.h"
#include "kernel/sync/pilot_sync.h"

#include <deque>

namespace gr::otfs::kernel {

/// Positions are in symbols of the SearchStreams, which begin a little before the input.
struct Synchronizer::State {
    State(const LinkFormat& link, bool suppresses, int count)
        : format(link), sps(format.samples_per_symbol()), filter(format), search(format, count),
          lead(2 * int64_t{search.hop()}), acquisition(format, link.receiver(), count),
          reader(link, count, suppresses)
    {
        const int64_t before = acquisition.lookback() + (lead + format.frame().slot_period()) * sps;
        const double max_frequency = link.receiver().max_cfo_hz / format.symbol_rate_hz();
        antennas.reserve(count);
        for (int index = 0; index < count; ++index) {
            antennas.push_back({SampleHistory(before), SearchStream(search.spare()),
                                PilotSync::make(format, max_frequency)});
            histories[index] = &antennas.back().history;
        }
    }

    struct Antenna {
        SampleHistory history;
        SearchStream stream;
        std::unique_ptr<PilotSync> pilots;
        BandMonitor monitor{};
        /// Whether the last preamble did.
        bool needed_whitener = false;
    };

    /// A frame that has been found, and waits for its samples.
    struct Pending {
        Lock lock;
        bool needs_pilots;
    };

    int64_t sample_at(int64_t position) const { return (position - lead) * sps; }
    int64_t position_of(int64_t sample) const { return (sample + lead * sps) / sps; }
    int64_t samples() const { return histories[0]->end(); }
    int64_t samples_to_scan() const
    {
        return sample_at(scanned) + filter.samples_for(search.reach()) + acquisition.overhang();
    }
    void scan();
    void acquire_candidates();
    void add(const Pending& found);
    Lock lock_of(const PilotLock& found, const Antenna& finder, int64_t phase);
    Lock placed_by_pilots(const Lock& rough);
    void release();
    int64_t samples_to_read() const;
    void read(const Lock& lock, bool may_stay_raw);
    const SyncedFrame* next(bool may_stay_raw);

    AirFormat format;
    int64_t sps;
    MatchedFilter filter;
    PreambleSearch search;
    int64_t lead;
    Acquisition acquisition;
    FrameReader reader;
    std::vector<Antenna> antennas;
    PerAntenna<const SampleHistory*> histories{};
    /// The first position that the search has not tested.
    int64_t scanned = 0;
    std::vector<Candidate> candidates;
    /// In the order of their bursts.
    std::deque<Pending> pending;
    std::optional<Lock> last_read;
    Claims claims;
    /// That of the last whole preamble.
    std::optional<double> usual_frequency;
    SyncedFrame frame;
    uint64_t unusable_samples = 0;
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
    PerAntenna<const cfloat*> symbols{};
    for (size_t index = 0; index < antennas.size(); ++index) {
        SearchStream& stream = antennas[index].stream;
        const auto count = static_cast<int>(scanned + search.reach() - stream.end());
        filter.filter(histories[index]->at(sample_at(stream.end())), 0, 0, stream.room(count),
                      count);
        stream.append(claims.end(), antennas[index].needed_whitener);
        symbols[index] = stream.at(scanned);
    }
    candidates.clear();
    search.scan(symbols, scanned, candidates);
    scanned += search.stride();
    acquire_candidates();

    const int64_t settled = scanned - format.preamble_length();
    for (const Antenna& antenna : antennas)
        while (const auto found = antenna.pilots->scan(antenna.stream, claims, settled,
                                                       usual_frequency.value_or(0)))
            add({lock_of(*found, antenna, 0), false});
    for (Antenna& antenna : antennas) {
        const double notched = antenna.monitor.jammed_symbols().band;
        antenna.monitor.advance(antenna.stream, claims, antenna.pilots->earliest(),
                                antenna.needed_whitener);
        if (antenna.monitor.jammed_symbols().band > notched)
            antenna.stream.alert();
    }
    release();
}

void Synchronizer::State::acquire_candidates()
{
    int rejected = 0;
    for (const Candidate& candidate : candidates) {
        const bool overlaps = claims.cover(candidate.symbol, -format.segment_length());
        if (overlaps && !search.is_clear(candidate))
            continue;
        const std::optional<Lock> lock =
            acquisition.acquire(histories, sample_at(candidate.symbol), candidate, overlaps);
        if (lock)
            add({*lock, lock->preamble_hit});
        else
            ++rejected;
        for (size_t index = 0; index < antennas.size(); ++index) {
            Antenna& antenna = antennas[index];
            if (lock)
                antenna.needed_whitener = lock->antennas[index].is_whitened;
            if (lock ? antenna.needed_whitener : rejected > 1)
                antenna.stream.alert();
        }
    }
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

/// `phase` is the sampling phase to keep. Another antenna has the finder's window, unless its own
/// pilots show one near by.
Lock Synchronizer::State::lock_of(const PilotLock& found, const Antenna& finder, int64_t phase)
{
    const int64_t window_sample = sample_at(found.window) + phase;
    Lock lock{{window_sample + found.first_path * sps, window_sample, found.frequency, true}};
    for (size_t index = 0; index < antennas.size(); ++index) {
        const Antenna& other = antennas[index];
        if (&other == &finder)
            continue;
        const auto own = other.pilots->acquire(other.stream, found.window, found.frequency);
        if (own && std::abs(own->window - found.window) < format.frame().pilot().taps)
            lock.antennas[index].delay = (own->window - found.window) * sps;
        else
            lock.antennas[index].weight = 0;
    }
    return lock;
}

Lock Synchronizer::State::placed_by_pilots(const Lock& rough)
{
    const int64_t position = position_of(rough.burst_sample);
    for (const Antenna& antenna : antennas)
        if (const auto found = antenna.pilots->acquire(antenna.stream, position, rough.frequency))
            return lock_of(*found, antenna, rough.burst_sample - sample_at(position));
    return rough;
}

void Synchronizer::State::release()
{
    // A lock from the pilots may lie up to a slot before its first guess.
    const int64_t period = format.frame().slot_period();
    int64_t needed = std::numeric_limits<int64_t>::max();
    for (const Antenna& antenna : antennas)
        needed = std::min({needed, antenna.pilots->earliest(), antenna.monitor.position()});
    claims.forget_before(needed - period);
    for (const Pending& next : pending)
        if (next.needs_pilots)
            needed = std::min(needed, position_of(next.lock.window_sample));
    int64_t first = sample_at(needed - period) - acquisition.lookback();
    for (const Pending& next : pending)
        for (const Lock::Antenna& antenna : next.lock.antennas)
            first = std::min(first, next.lock.window_sample + antenna.delay);
    for (Antenna& antenna : antennas) {
        antenna.stream.release_before(needed - period);
        antenna.history.release_before(first);
    }
}

/// On a short grid, the pilots may give a frame only after the next one has ended. That one waits,
/// so that frames leave in their order.
int64_t Synchronizer::State::samples_to_read() const
{
    const auto is_undecided = [this](const Antenna& antenna) {
        return antenna.pilots->awaits_burst_before(position_of(pending.front().lock.burst_sample));
    };
    return pending.empty() || std::any_of(antennas.begin(), antennas.end(), is_undecided)
               ? std::numeric_limits<int64_t>::max()
               : reader.end_of(pending.front().lock);
}

void Synchronizer::State::read(const Lock& lock, bool may_stay_raw)
{
    frame.measured.cfo_is_ambiguous =
        lock.preamble_hit && antennas[0].pilots->is_ambiguous(lock.frequency, usual_frequency);
    reader.read(histories, lock, may_stay_raw, frame);
    const int64_t added = lock.burst_sample < input_end ? earlier_padding : padding;
    frame.measured.sample = std::max<int64_t>(lock.burst_sample - added, 0);
    frame.window_sample = lock.window_sample + lock.antennas[0].delay - added;
    frame.preamble_hit = lock.preamble_hit;
}

const SyncedFrame* Synchronizer::State::next(bool may_stay_raw)
{
    const FlushDenormals flush;
    // Whichever needs fewer samples comes first, so the order does not depend on the chunks.
    for (;;) {
        const int64_t frame_end = samples_to_read();
        if (std::min(frame_end, samples_to_scan()) > samples())
            return nullptr;
        if (samples_to_scan() < frame_end) {
            scan();
            continue;
        }
        const auto [lock, needs_pilots] = pending.front();
        pending.pop_front();
        if (sheds && pending.size() > 1 && pending[1].lock.burst_sample < frame_end) {
            ++shed_frames;
            continue;
        }
        if (needs_pilots) {
            add({placed_by_pilots(lock), false});
            continue;
        }
        last_read = lock;
        const bool is_cut_off =
            lock.burst_sample < input_end && frame_end > input_end + format.burst_samples() / 8;
        if (!is_cut_off) {
            read(lock, may_stay_raw);
            return &frame;
        }
    }
}

Synchronizer::Synchronizer(const LinkFormat& link, bool suppresses, int antennas)
{
    link.check_antennas(antennas);
    state_ = std::make_unique<State>(link, suppresses, antennas);
}

Synchronizer::~Synchronizer() = default;

int Synchronizer::antennas() const
{
    return static_cast<int>(state_->antennas.size());
}

void Synchronizer::push(const cfloat* samples, size_t count)
{
    push(PerAntenna<const cfloat*>{samples}, count);
}

void Synchronizer::push(const PerAntenna<const cfloat*>& samples, size_t count)
{
    require(count == 0 || std::count(samples.begin(), samples.begin() + antennas(), nullptr) == 0,
            "the synchroniser has ", antennas(), " antennas: give the samples of each");
    for (int index = 0; index < antennas(); ++index)
        state_->unusable_samples += state_->antennas[index].history.append(samples[index], count);
}

void Synchronizer::finish()
{
    State& s = *state_;
    // Enough for a last frame to be found by its pilots.
    const int64_t zeros = s.acquisition.overhang() + s.format.burst_samples() / 8 +
                          (s.antennas[0].pilots->delay() + 2 * int64_t{s.search.reach()}) * s.sps;
    s.input_end = s.samples();
    s.earlier_padding = s.padding;
    s.padding += zeros;
    for (State::Antenna& antenna : s.antennas)
        antenna.history.append_zeros(zeros);
}

const SyncedFrame* Synchronizer::next()
{
    return state_->next(false);
}

const SyncedFrame* Synchronizer::next_raw()
{
    return state_->next(true);
}

Jamming Synchronizer::jammed_samples() const
{
    Jamming jammed = state_->reader.jammed_samples();
    for (const State::Antenna& antenna : state_->antennas)
        jammed.add(antenna.monitor.jammed_symbols(), static_cast<double>(state_->sps) / antennas());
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
