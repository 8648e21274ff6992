// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/interferer.h"

#include "kernel/channel/band_noise.h"
#include "kernel/core/simd/vector_ops.h"

#include <algorithm>
#include <limits>

namespace gr::otfs::kernel {
namespace {

/// Samples, round and round.
class Loop : public BlockStream
{
public:
    /// `start` is a share of their length.
    Loop(std::shared_ptr<const std::vector<cfloat>> samples, double start)
        : samples_(std::move(samples)),
          next_(static_cast<size_t>(start * static_cast<double>(samples_->size())))
    {
    }

    void exchange(StateArchive& archive) override
    {
        BlockStream::exchange(archive);
        archive(next_);
    }

private:
    void make_block(cfloat* values) override
    {
        for (size_t done = 0; done < stream_block;) {
            next_ %= samples_->size();
            const size_t count = std::min(stream_block - done, samples_->size() - next_);
            copy_usable(samples_->data() + next_, values + done, static_cast<ptrdiff_t>(count));
            next_ += count;
            done += count;
        }
    }

    std::shared_ptr<const std::vector<cfloat>> samples_;
    size_t next_;
};

std::unique_ptr<BlockStream> make_source(const InterfererSettings& settings, uint64_t seed)
{
    if (settings.recording) {
        require(!settings.recording->empty(), "an interferer's recording is empty: give samples");
        return std::make_unique<Loop>(settings.recording, SplitMix64(seed).uniform());
    }
    if (settings.bandwidth == 0)
        return std::make_unique<Oscillator>(0);
    if (settings.bandwidth == 1)
        return std::make_unique<GaussianNoise>(seed);
    return std::make_unique<BandNoise>(settings.bandwidth, seed);
}

/// The first sample of a block at or after a time, or the block's end.
ptrdiff_t sample_at(double time)
{
    return static_cast<ptrdiff_t>(std::ceil(std::clamp<double>(time, 0, stream_block)));
}

} // namespace

Interferer::Interferer(const InterfererSettings& settings, uint64_t seed)
    : settings_(settings), random_(seed), source_(make_source(settings, random_.next())),
      cycles_(random_.uniform())
{
    require(settings.gain >= 0 && settings.gain <= limits::amplitude, "an interferer's gain is ",
            settings.gain, ": use 0 to ", limits::amplitude);
    require(!settings.frequencies.empty(), "an interferer has no frequency: give at least one");
    for (const double frequency : settings.frequencies)
        require(std::abs(frequency) <= 0.5, "an interferer is at ", frequency,
                " times the sample rate: keep it within half the sample rate");
    require(settings.burst == 0 || (settings.burst >= 1 && settings.burst <= 1e18),
            "an interferer's burst is ", settings.burst,
            " samples: use 1 to 1e18, or 0 for no bursts");
    require(settings.duty >= 1e-9 && settings.duty <= 1, "an interferer's duty is ", settings.duty,
            ": use 1e-9 to 1");
    if (settings.burst == 0) {
        begin_burst(0);
        end_ = std::numeric_limits<double>::infinity();
    } else {
        // The stream starts at a random instant of the traffic, so short streams are typical too.
        const bool is_on = random_.uniform() < settings.duty;
        begin_burst(is_on ? -settings.burst * random_.uniform() : draw_gap());
    }
}

double Interferer::draw_gap()
{
    return -settings_.burst * (1 / settings_.duty - 1) * std::log1p(-random_.uniform());
}

void Interferer::begin_burst(double start)
{
    start_ = start;
    end_ = start + settings_.burst;
    frequency_ = settings_.frequencies[random_.next() % settings_.frequencies.size()];
}

void Interferer::make_block(cfloat* values)
{
    std::fill_n(values, stream_block, cfloat());
    while (start_ < stream_block) {
        const ptrdiff_t first = sample_at(start_);
        const ptrdiff_t count = sample_at(end_) - first;
        const cdouble step = phasor(frequency_);
        cdouble carrier = settings_.gain * phasor(cycles_);
        source_->draw(count, [&](const cfloat* drawn, ptrdiff_t done, ptrdiff_t run) {
            for (ptrdiff_t i = 0; i < run; ++i, carrier *= step)
                values[first + done + i] = drawn[i] * cfloat(carrier);
        });
        cycles_ = std::remainder(cycles_ + frequency_ * static_cast<double>(count), 1.0);
        if (end_ > stream_block)
            break;
        begin_burst(end_ + draw_gap());
    }
    start_ -= stream_block;
    end_ -= stream_block;
}

void Interferer::add_to(cfloat* samples, ptrdiff_t count)
{
    draw(count, [samples](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
        add_scaled(values, 1, samples + done, run);
    });
}

} // namespace gr::otfs::kernel
