// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/iterative_receiver.h"

namespace gr::otfs::kernel {

namespace {

void add_elapsed(StageClock* clock, double StageSeconds::*stage)
{
    if (clock != nullptr)
        clock->add_elapsed(stage);
}

bool can_refine(const Branch& branch)
{
    return branch.restorer != nullptr ||
           (branch.estimator != nullptr && branch.estimator->can_refine());
}

} // namespace

void Branch::refine(const SoftSymbols& symbols)
{
    if (restorer != nullptr)
        restorer->refine(*this, symbols);
    else if (can_refine(*this))
        estimate = &estimator->refine(grid, symbols.means, symbols.variances);
}

LoopOutcome IterativeReceiver::run(const Task& task, StoppingRule rule)
{
    const Frame& frame = task.detector.frame();
    const size_t bits = task.detector.constellation().bits_per_symbol();
    llrs_.resize(frame.data_cells() * bits);
    extrinsic_.resize(llrs_.size());
    grid_llrs_.resize(frame.cells() * bits);
    means_.resize(frame.cells());
    found_ = task.detection.posteriors;
    if (found_.llrs == nullptr)
        found_.llrs = grid_llrs_.data();
    if (found_.means == nullptr && !task.decoder &&
        std::any_of(task.branches.begin(), task.branches.end(), can_refine))
        found_.means = means_.data();

    const auto detect_pass = [&](bool is_first) {
        if (!is_first)
            detect(task, task.decoder ? extrinsic_.data() : nullptr, 0);
        else if (task.first_pass != nullptr && task.decoder)
            demap_first_pass(task);
        else
            detect(task, nullptr, task.unexplained_var);
        add_elapsed(task.clock, &StageSeconds::detect);
    };
    const auto decode = [&](bool is_last) {
        const bool decoded =
            task.decoder && task.decoder(llrs_.data(), is_last ? nullptr : extrinsic_.data());
        add_elapsed(task.clock, &StageSeconds::decode);
        return decoded;
    };
    const auto feed_back = [&] {
        for (float& llr : extrinsic_)
            llr = std::clamp(llr, -largest_fed_back_llr, largest_fed_back_llr);
        refine_channels(task);
    };
    return iterate(rule, llrs_, detect_pass, decode, feed_back);
}

void IterativeReceiver::demap_first_pass(const Task& task)
{
    // Known cells may cut the data into runs of a few cells, which would cost more than they do.
    const Frame& frame = task.detector.frame();
    const Constellation& constellation = task.detector.constellation();
    demap(constellation, task.first_pass->estimates().data(), task.first_pass->precisions().data(),
          nullptr, frame.cells(), {grid_llrs_.data()});
    frame.extract_data(grid_llrs_.data(), llrs_.data(), constellation.bits_per_symbol());
}

/// `priors` are for the data cells, or null.
void IterativeReceiver::detect(const Task& task, const float* priors, float unexplained_var)
{
    const Frame& frame = task.detector.frame();
    const int bits = task.detector.constellation().bits_per_symbol();
    antennas_.clear();
    for (const Branch& branch : task.branches) {
        Antenna& antenna = antennas_.emplace_back(branch.antenna());
        antenna.noise_var =
            std::max(antenna.noise_var + unexplained_var, task.noise_floor * antenna.power());
    }
    if (priors != nullptr) {
        grid_priors_.assign(grid_llrs_.size(), 0);
        frame.insert_data(priors, grid_priors_.data(), bits);
    }
    task.detector.detect(
        Observation::of(antennas_, priors != nullptr ? grid_priors_.data() : nullptr, task.known),
        {found_, task.detection.equalized, task.detection.precisions});
    frame.extract_data(found_.llrs, llrs_.data(), bits);
    if (priors != nullptr)
        std::transform(llrs_.begin(), llrs_.end(), priors, llrs_.begin(), std::minus<>());
}

/// From the LLRs of the data cells.
void IterativeReceiver::find_means(const Task& task, const float* llrs, cfloat* means,
                                   float* variances)
{
    const Frame& frame = task.detector.frame();
    const Constellation& constellation = task.detector.constellation();
    frame.insert_data(llrs, grid_llrs_.data(), constellation.bits_per_symbol());
    if (task.known != nullptr)
        frame.copy_known(task.known, means);
    demap_data(frame, constellation, nullptr, nullptr, grid_llrs_.data(),
               {nullptr, means, nullptr, variances});
}

void IterativeReceiver::refine_channels(const Task& task)
{
    if (std::none_of(task.branches.begin(), task.branches.end(), can_refine))
        return;
    const Frame& frame = task.detector.frame();
    variances_.assign(frame.cells(), 0);
    SoftSymbols symbols{found_.means, variances_.data(), found_.means};
    if (task.decoder) {
        posteriors_.resize(llrs_.size());
        std::transform(llrs_.begin(), llrs_.end(), extrinsic_.begin(), posteriors_.begin(),
                       std::plus<>());
        find_means(task, posteriors_.data(), means_.data(), variances_.data());
        symbols.means = means_.data();
        symbols.prior_means = nullptr;
    } else {
        demap_data(frame, task.detector.constellation(), nullptr, nullptr, found_.llrs,
                   {nullptr, nullptr, nullptr, variances_.data()});
    }
    for (Branch& branch : task.branches) {
        if (symbols.prior_means == nullptr && branch.restorer != nullptr &&
            branch.restorer->needs_priors()) {
            prior_means_.resize(frame.cells());
            find_means(task, extrinsic_.data(), prior_means_.data(), nullptr);
            symbols.prior_means = prior_means_.data();
        }
        branch.refine(symbols);
    }
    add_elapsed(task.clock, &StageSeconds::estimate);
}

} // namespace gr::otfs::kernel
