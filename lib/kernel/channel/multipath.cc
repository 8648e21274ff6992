// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/multipath.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

[[maybe_unused]] const auto made_at_load = DelayFilter::pulse(0);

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

    // Steady paths are a reference for the channel's equation, so alone they stay exact.
    if (std::none_of(branches_.begin(), branches_.end(),
                     [](const Branch& branch) { return branch.fading != nullptr; }))
        return;
    std::vector<DelayFilter> filters;
    filters.reserve(branches_.size());
    for (const Branch& branch : branches_)
        filters.push_back(branch.filter);
    if (MergedPaths::is_cheaper(filters, taps()))
        merged_.emplace(filters, last_delay(), taps());
}

void Multipath::add_branch(const EmulatedPath& path, double start_time, uint64_t seed)
{
    require(is_usable(path.gain), "a path's gain is ", path.gain, ": use a finite one below ",
            limits::amplitude);
    require(path.delay >= 0, "a path's delay is ", path.delay, " samples: use 0 or more");
    check_doppler(path.doppler);
    Branch branch{DelayFilter(path.delay), {}, nullptr, nullptr, path.doppler};
    branch.reversed_weights.assign(branch.filter.weights.rbegin(), branch.filter.weights.rend());
    if (path.fading) {
        auto fading = std::make_unique<JakesFading>(path.doppler, path.gain, seed, path.one_sided);
        branch.fading = fading.get();
        branch.gain = std::move(fading);
    } else {
        branch.gain = std::make_unique<Oscillator>(
            path.doppler, cdouble(path.gain) * phasor(path.doppler * (start_time - path.delay)));
    }
    cover(branch.filter.first, branch.filter.last());
    branches_.push_back(std::move(branch));
}

void Multipath::set_dopplers(const std::vector<double>& dopplers)
{
    require(dopplers.size() == branches_.size(), "there are ", dopplers.size(), " Dopplers for ",
            branches_.size(), " paths: give one for each");
    std::for_each(dopplers.begin(), dopplers.end(), check_doppler);
    for (size_t p = 0; p < dopplers.size(); ++p) {
        branches_[p].doppler = dopplers[p];
        if (branches_[p].fading != nullptr)
            branches_[p].fading->set_max_doppler(dopplers[p]);
        else if (auto* oscillator = dynamic_cast<Oscillator*>(branches_[p].gain.get()))
            oscillator->set_frequency(dopplers[p]);
    }
}

void Multipath::exchange(StateArchive& archive)
{
    for (Branch& branch : branches_) {
        branch.gain->exchange(archive);
        archive(branch.doppler);
    }
    if (merged_)
        merged_->exchange(archive);
    history_.exchange(archive);
    archive(block_is_merged_, produced_);
}

int Multipath::begin_run()
{
    const auto first = static_cast<int>(produced_ % stream_block);
    if (first == 0)
        start_block();
    return stream_block - first;
}

void Multipath::make(int count, cfloat* out, cfloat* rows)
{
    if (merged_ && block_is_merged_) {
        const auto first = static_cast<int>(produced_ % stream_block);
        const cfloat* sum = merged_->filter(history_.at(produced_ - last_delay()), first, count);
        std::copy_n(sum, count, out);
        if (rows != nullptr)
            merged_->get_taps(first, count, rows);
    } else {
        std::fill_n(out, count, cfloat());
        add_branches(count, out, rows);
    }
}

void Multipath::start_block()
{
    if (!merged_)
        return;
    double fastest = 0;
    for (const Branch& branch : branches_)
        fastest = std::max(fastest, std::abs(branch.doppler));
    const int spacing = MergedPaths::spacing_for(fastest);
    block_is_merged_ = spacing > 0;
    if (!block_is_merged_)
        return;
    for (size_t p = 0; p < branches_.size(); ++p) {
        const Branch& branch = branches_[p];
        cfloat* knot = merged_->gains(p);
        if (branch.fading != nullptr) {
            branch.fading->skip_block(spacing, knot);
            continue;
        }
        branch.gain->draw(stream_block, [&](const cfloat* gains, ptrdiff_t, ptrdiff_t) {
            for (int i = 0; i < stream_block; i += spacing)
                *knot++ = gains[i];
            *knot = gains[stream_block - 1] * cfloat(phasor(branch.doppler));
        });
    }
    merged_->start_block(spacing);
}

void Multipath::add_branches(ptrdiff_t count, cfloat* sum, cfloat* rows)
{
    for (const Branch& branch : branches_) {
        const DelayFilter& filter = branch.filter;
        const int length = static_cast<int>(filter.weights.size());
        const auto add = [&](const cfloat* delayed) {
            branch.gain->draw(count, [&](const cfloat* gains, ptrdiff_t done, ptrdiff_t run) {
                add_products(delayed + done, gains, sum + done, run);
                for (ptrdiff_t i = 0; rows != nullptr && i < run; ++i)
                    for (int j = 0; j < length; ++j)
                        rows[(done + i) * taps() + filter.first - first_delay() + j] +=
                            gains[i] * filter.weights[j];
            });
        };
        const cfloat* const oldest = history_.at(produced_ - filter.last());
        if (length == 1) {
            add(oldest);
            continue;
        }
        std::array<cfloat, stream_block> delayed{};
        add_filtered(oldest, branch.reversed_weights.data(), length, delayed.data(), count);
        add(delayed.data());
    }
}

} // namespace gr::otfs::kernel
