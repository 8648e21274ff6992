// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/multipath.h"

#include "kernel/channel/random_streams.h"
#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

void check_doppler(double doppler)
{
    require(std::abs(doppler) <= 1, "a path's Doppler is ", doppler,
            " times the sample rate: use a finite one below the sample rate");
}

} // namespace

Multipath::Multipath(const EmulatorSettings& settings)
{
    require(settings.paths.size() <= limits::paths, "there are ", settings.paths.size(),
            " paths: use at most ", limits::paths);
    require(std::isfinite(settings.start_time), "the start time is not finite");
    SplitMix64 seeds(settings.seed);
    for (const EmulatedPath& path : settings.paths)
        add_branch(path, settings.start_time, seeds.next());
    history_ = SampleHistory(last_delay_);
}

void Multipath::add_branch(const EmulatedPath& path, double start_time, uint64_t seed)
{
    require(is_usable(path.gain), "a path's gain is ", path.gain, ": use a finite one below ",
            limits::amplitude);
    require(path.delay >= 0, "a path's delay is ", path.delay, " samples: use 0 or more");
    check_doppler(path.doppler);
    Branch branch{DelayFilter(path.delay), {}, nullptr};
    branch.reversed_weights.assign(branch.filter.weights.rbegin(), branch.filter.weights.rend());
    if (path.fading)
        branch.gain = std::make_unique<JakesFading>(path.doppler, path.gain, seed);
    else
        branch.gain = std::make_unique<Oscillator>(
            path.doppler, cdouble(path.gain) * phasor(path.doppler * (start_time - path.delay)));
    first_delay_ = std::min(first_delay_, branch.filter.first);
    last_delay_ = std::max(last_delay_, branch.filter.last());
    branches_.push_back(std::move(branch));
}

void Multipath::set_dopplers(const std::vector<double>& dopplers)
{
    require(dopplers.size() == branches_.size(), "there are ", dopplers.size(), " Dopplers for ",
            branches_.size(), " paths: give one for each");
    std::for_each(dopplers.begin(), dopplers.end(), check_doppler);
    for (size_t p = 0; p < dopplers.size(); ++p) {
        if (auto* fading = dynamic_cast<JakesFading*>(branches_[p].gain.get()))
            fading->set_max_doppler(dopplers[p]);
        else if (auto* oscillator = dynamic_cast<Oscillator*>(branches_[p].gain.get()))
            oscillator->set_frequency(dopplers[p]);
    }
}

void Multipath::process(const cfloat* in, size_t count, std::vector<cfloat>& out,
                        std::vector<cfloat>* true_channel)
{
    history_.append(in, count);
    emit_until(history_.end() + first_delay_, out, true_channel);
}

void Multipath::flush(std::vector<cfloat>& out, std::vector<cfloat>* true_channel)
{
    const int64_t end = history_.end();
    history_.append_zeros(-first_delay_);
    emit_until(end, out, true_channel);
}

void Multipath::emit_until(int64_t end, std::vector<cfloat>& out, std::vector<cfloat>* true_channel)
{
    while (produced_ < end) {
        const ptrdiff_t count = std::min(end - produced_, stream_block - produced_ % stream_block);
        out.resize(out.size() + count);
        cfloat* const sum = &out.back() + 1 - count;
        cfloat* rows = nullptr;
        if (true_channel != nullptr) {
            true_channel->resize(true_channel->size() + count * taps());
            rows = &true_channel->back() + 1 - count * taps();
        }
        for (const Branch& branch : branches_) {
            const DelayFilter& filter = branch.filter;
            const int length = static_cast<int>(filter.weights.size());
            std::array<cfloat, stream_block> delayed{};
            add_filtered(history_.at(produced_ - filter.last()), branch.reversed_weights.data(),
                         length, delayed.data(), count);
            branch.gain->draw(count, [&](const cfloat* gains, ptrdiff_t done, ptrdiff_t run) {
                add_products(delayed.data() + done, gains, sum + done, run);
                for (ptrdiff_t i = 0; rows != nullptr && i < run; ++i)
                    for (int j = 0; j < length; ++j)
                        rows[(done + i) * taps() + filter.first - first_delay_ + j] +=
                            gains[i] * filter.weights[j];
            });
        }
        produced_ += count;
    }
    history_.release_before(produced_ - last_delay_);
}

} // namespace gr::otfs::kernel
