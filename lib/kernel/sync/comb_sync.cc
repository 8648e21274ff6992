// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/comb_sync.h"

#include "kernel/core/integers.h"
#include "kernel/core/oscillator.h"
#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

CombSync::CombSync(const AirFormat& format, double max_frequency)
    : frame_(format.frame()), frame_offset_(format.frame_offset()),
      reach_(std::min(static_cast<int>(max_frequency * frame_.M()) + 1, frame_.M() / 2)),
      starts_(units_for(frame_.N(), 3)), comb_(frame_), sequence_(frame_.pilot_sequence()),
      window_(frame_), jumps_(format), dft_(1, frame_.M())
{
}

int64_t CombSync::earliest() const
{
    const int64_t hidden = jumps_.watched() - frame_.length() / 3;
    return (next_ < watch_end_ ? next_ : std::max(next_, hidden)) - frame_offset_;
}

std::optional<PilotLock> CombSync::scan(const SearchStream& stream, const Claims& claims,
                                        int64_t settled, double /*expected*/)
{
    const int64_t period = frame_.slot_period();
    // A burst that hides the preamble may begin long before it, and end within the frame.
    while (const std::optional<int64_t> jump = jumps_.next(stream, claims, settled)) {
        if (next_ >= watch_end_)
            next_ = std::max({next_, *jump - frame_.length() / 3, int64_t{frame_offset_}});
        watch_end_ = *jump + frame_offset_ + frame_.length() / 3;
    }
    while (next_ < watch_end_ && next_ + (frame_.N() + starts_ + 1) * period <= settled) {
        if (claims.cover(next_) || claims.cover(next_ + frame_.length() / 2)) {
            next_ += period;
            continue;
        }
        const std::optional<PilotLock> found = search(stream, next_, starts_);
        // The stretches overlap by a slot, since the prefixes' peak may fall on either side of an
        // end.
        next_ = found ? found->window + frame_offset_ + frame_.length() / 2
                      : next_ + std::max(starts_ - 1, 1) * period;
        if (found)
            return found;
    }
    return std::nullopt;
}

std::optional<PilotLock> CombSync::acquire(const SearchStream& stream, int64_t near,
                                           double /*expected*/)
{
    return search(stream, std::max(near + frame_offset_ - frame_.slot_period() / 2, stream.begin()),
                  1);
}

/// For the frames that begin in the `starts` slots from `first` on.
std::optional<PilotLock> CombSync::search(const SearchStream& stream, int64_t first, int starts)
{
    const int period = frame_.slot_period();
    const auto slots = static_cast<int>(
        std::min<int64_t>(frame_.N() + starts - 1, (stream.end() - first) / period - 1));
    if (slots < 3)
        return std::nullopt;
    const std::optional<Timing> timing = fold_prefixes(stream, first, slots);
    if (!timing)
        return std::nullopt;
    const int64_t read_from = first + timing->row + frame_.prefix_len() - early();
    spectra_.assign(static_cast<size_t>(frame_.N() + starts) * frame_.M(), cfloat());
    demodulate(stream, read_from, slots, timing->fraction);
    const std::optional<Match> match = match_scrambling(starts);
    if (!match)
        return std::nullopt;

    const DelayWindow::Placement placed = place_window(*match);
    const double coarse = (timing->fraction + match->subcarriers) / frame_.M();
    // The whole subcarriers turned each symbol by the time that the prefixes took.
    const double left = std::arg(match->sum) / (2 * pi) -
                        1.0 * match->subcarriers * frame_.pilot_interval() / frame_.M();
    return PilotLock{first + timing->row + int64_t{match->first_slot} * period - frame_offset_ +
                         placed.first_tap - frame_.pilot().taps,
                     placed.first_strong_path - placed.first_tap,
                     coarse + std::remainder(left, 1.0) / frame_.pilot_interval()};
}

std::optional<CombSync::Timing> CombSync::fold_prefixes(const SearchStream& stream, int64_t first,
                                                        int slots)
{
    const int period = frame_.slot_period();
    const int rows = frame_.prefix_len();
    fold_.assign(period, cfloat());
    products_.resize(period);
    for (int64_t at = first; at < first + int64_t{slots} * period; at += period) {
        multiply_by_conjugates(stream.at(at + frame_.M()), stream.at(at), products_.data(), period);
        add_scaled(products_.data(), 1, fold_.data(), period);
    }
    // A tone adds the same to every row.
    const cfloat mean(moments(fold_.data(), period).mean);
    cfloat sum = -mean * static_cast<float>(rows);
    for (int row = 0; row < rows; ++row)
        sum += fold_[row];
    cfloat best;
    int best_row = 0;
    for (int row = 0; row < period; ++row) {
        if (std::norm(sum) > std::norm(best)) {
            best = sum;
            best_row = row;
        }
        sum += fold_[(row + rows) % period] - fold_[row];
    }
    // On noise this ratio is exponential, with mean 1. The scrambling's test is the strict one.
    if (!(std::norm(best) > 8.0F * static_cast<float>(rows * slots)))
        return std::nullopt;
    return Timing{best_row, std::arg(best) / (2 * pi)};
}

void CombSync::demodulate(const SearchStream& stream, int64_t first, int slots, double fraction)
{
    const ptrdiff_t M = frame_.M();
    const int period = frame_.slot_period();
    products_.assign(stream.at(first), stream.at(first) + (slots - 1) * ptrdiff_t{period} + M);
    Oscillator(-fraction / frame_.M())
        .mix(products_.data(), static_cast<ptrdiff_t>(products_.size()));
    for (ptrdiff_t n = 0; n < slots; ++n)
        dft_.forward(&products_[n * period], &spectra_[n * M]);
    const ptrdiff_t lag = frame_.pilot().period * M;
    products_.resize(spectra_.size() - lag);
    multiply_by_conjugates(&spectra_[lag], spectra_.data(), products_.data(),
                           static_cast<ptrdiff_t>(products_.size()));
}

const cfloat& CombSync::product(int slot, int subcarrier) const
{
    return products_[slot * frame_.M() + modulo(subcarrier, frame_.M())];
}

std::optional<CombSync::Match> CombSync::match_scrambling(int starts) const
{
    const int count = frame_.pilot_count();
    const int teeth = frame_.pilot().comb_rows;
    const ptrdiff_t interval = ptrdiff_t{frame_.pilot().period} * frame_.M();
    // A large grid has many starts and shifts, and far more pilots than the test needs.
    const int row_step = units_for(teeth, 24);
    const int step = units_for(count, 80);
    std::optional<Match> best;
    // Under random signs a score is at most exponential, with mean 1.
    float highest = 20;
    for (int start = 0; start < starts; ++start) {
        for (int shift = -reach_; shift <= reach_; ++shift) {
            cfloat sum;
            float energy = 1e-30F;
            for (int i = 0; i < teeth; i += row_step) {
                const float* const sign = &comb_.signs()[ptrdiff_t{i} * count];
                const cfloat* const values =
                    &product(start + frame_.slot_of_pilot(0), comb_.rows()[i] + shift);
                for (int j = 1; j < count; j += step) {
                    const cfloat value = values[(j - 1) * interval];
                    sum += value * (sign[j] * sign[j - 1]);
                    energy += value.real() * value.real() + value.imag() * value.imag();
                }
            }
            if (const float score = std::norm(sum) / energy; score > highest) {
                highest = score;
                best = {start, shift, sum};
            }
        }
    }
    return best;
}

/// The profile's delays run from -taps, and count from the prefixes' peak. The comb's response
/// repeats after as many delays as it has pilots, so only one such period is filled, or the
/// first layer's share of it.
DelayWindow::Placement CombSync::place_window(const Match& match)
{
    const int M = frame_.M();
    const int count = frame_.pilot_count();
    const int taps = frame_.pilot().taps;
    const int teeth = frame_.pilot().comb_rows;
    const int span = std::min(teeth / frame_.layers(), 2 * taps);
    profile_.assign(3 * taps, 0);
    fold_.resize(count);
    for (int delay = -span / 3; delay < span - span / 3; ++delay) {
        std::fill(fold_.begin(), fold_.end(), cfloat());
        for (int i = 0; i < teeth; ++i) {
            const int row = comb_.rows()[i];
            const cfloat filter =
                std::conj(sequence_[i]) * cfloat(phasor(1.0 * row * (delay + early()) / M));
            for (int j = 0; j < count; ++j)
                fold_[j] += spectra_[(match.first_slot + frame_.slot_of_pilot(j)) * M +
                                     modulo(row + match.subcarriers, M)] *
                            (filter * comb_.signs()[i * count + j]);
        }
        // As in PilotAcquisition, the product of two measurements has only a trace of the noise.
        profile_[taps + delay] = std::abs(correlation(&fold_[1], fold_.data(), count - 1));
    }
    return window_.place(profile_, 0.05F * *std::max_element(profile_.begin(), profile_.end()));
}

} // namespace gr::otfs::kernel
