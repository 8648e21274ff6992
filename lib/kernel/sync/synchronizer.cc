// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/format/preamble.h"
#include "kernel/sync/acquisition.h"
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

void normalize(std::vector<cfloat>& symbols)
{
    const double power =
        moments(symbols.data(), static_cast<ptrdiff_t>(symbols.size())).mean_square;
    const auto gain = static_cast<float>(power > 1e-35 ? 1 / std::sqrt(power) : 0);
    for (cfloat& symbol : symbols)
        symbol *= gain;
}

} // namespace

struct Synchronizer::State {
    State(const AirFormat& air_format, double max_cfo_hz)
        : format(air_format), sps(format.samples_per_symbol()), filter(format), search(format),
          acquisition(format, max_cfo_hz), scanned(-2 * search.hop()),
          history(acquisition.lookback() - scanned * sps), tones(format.frame())
    {
        frame.symbols.resize(format.frame().length());
    }

    int64_t frame_start(const Lock& lock) const
    {
        return lock.window_sample + int64_t{format.frame_offset()} * sps;
    }
    bool scan();
    void read(const Lock& lock);

    AirFormat format;
    int64_t sps;
    MatchedFilter filter;
    PreambleSearch search;
    Acquisition acquisition;
    /// The first symbol that the search has not tested.
    int64_t scanned;
    SampleHistory history;
    std::vector<Candidate> candidates;
    std::deque<Lock> locks;
    DcTracker dc;
    ToneCanceller tones;
    SyncedFrame frame;
    uint64_t unusable_samples = 0;
    /// The zeros that finish() has added and that are no input: all of them, and those that come
    /// before the latest, which begin at `input_end`.
    int64_t padding = 0;
    int64_t earlier_padding = 0;
    int64_t input_end = 0;
};

bool Synchronizer::State::scan()
{
    const int64_t margin = acquisition.lookback() + sps;
    if (scanned * sps + filter.samples_for(search.reach()) > history.end())
        return false;
    filter.filter(history.at(scanned * sps), 0, 0, search.symbols(), search.reach());
    candidates.clear();
    search.scan(scanned, candidates);
    for (const Candidate& candidate : candidates)
        if (const std::optional<Lock> lock = acquisition.acquire(history, candidate))
            locks.push_back(*lock);
    scanned += search.stride();

    const int64_t searched = (scanned - format.preamble_length()) * sps - margin;
    history.release_before(locks.empty() ? searched
                                         : std::min(searched, frame_start(locks.front())));
    return true;
}

void Synchronizer::State::read(const Lock& lock)
{
    const int length = format.frame().length();
    const cfloat* samples = history.at(frame_start(lock));
    const Moments raw = moments(samples + AirFormat::pulse_half_span * sps, length * sps);
    cfloat* const out = frame.symbols.data();
    filter.filter(samples, dc.update(raw, length), lock.frequency, out, length);
    normalize(frame.symbols);
    if (tones.cancel(out) > 0)
        normalize(frame.symbols);
    const int64_t added = lock.burst_sample < input_end ? earlier_padding : padding;
    frame.measured.sample = std::max<int64_t>(lock.burst_sample - added, 0);
    frame.measured.cfo_hz = lock.frequency * format.symbol_rate_hz();
}

Synchronizer::Synchronizer(const LinkFormat& link)
    : state_(std::make_unique<State>(link, link.receiver().max_cfo_hz))
{
}

Synchronizer::~Synchronizer() = default;

void Synchronizer::push(const cfloat* samples, size_t count)
{
    state_->unusable_samples += state_->history.append(samples, count);
}

void Synchronizer::finish()
{
    State& s = *state_;
    const int zeros = s.format.burst_samples() / 8;
    s.input_end = s.history.end();
    s.earlier_padding = s.padding;
    s.padding += zeros;
    s.history.append_zeros(zeros);
}

const SyncedFrame* Synchronizer::next()
{
    const FlushDenormals flush;
    State& s = *state_;
    const int64_t needed = s.filter.samples_for(s.format.frame().length());
    while (s.locks.empty() || s.frame_start(s.locks.front()) + needed > s.history.end())
        if (!s.scan())
            return nullptr;
    s.read(s.locks.front());
    s.locks.pop_front();
    return &s.frame;
}

uint64_t Synchronizer::unusable_samples() const
{
    return state_->unusable_samples;
}

} // namespace gr::otfs::kernel
