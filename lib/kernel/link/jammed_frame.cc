// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/jammed_frame.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

JammedFrame::JammedFrame(const Frame& frame)
    : frame_(frame), stacked_(frame.stacked()), modulator_(frame),
      transform_(frame.make_transform()), grid_(frame.cells()), filled_grid_(frame.cells()),
      weights_(frame.length()), sent_(frame.cells())
{
}

void JammedFrame::demodulate(const cfloat* samples, std::vector<cfloat>& grid)
{
    modulator_.demodulate(hypothesis_.applied(frame_, samples, corrected_), grid.data());
    copy_usable(grid.data(), grid.data(), frame_.cells());
}

Branch JammedFrame::observe(Suppressor& suppressor, const Hypothesis& hypothesis,
                            Estimator& estimator)
{
    suppressor_ = &suppressor;
    hypothesis_ = hypothesis;
    demodulate(suppressor.notched(), grid_);
    if (suppressor.has_bursts())
        demodulate(suppressor.blanked(), filled_grid_);
    const std::vector<cfloat>& seen = suppressor.has_bursts() ? filled_grid_ : grid_;
    Branch branch{grid_.data(), &estimator.estimate(seen.data()), &estimator, nullptr, this};
    weigh_first_pass(branch);
    return branch;
}

void JammedFrame::weigh_first_pass(Branch& branch)
{
    branch.distortion_var = distortion_var(branch, 1);
    weigh(branch, 1 - suppressor_->mended_share());
    weigh_subcarriers(branch);
}

/// What a notch leaves of a subcarrier is all that it tells, and what it takes is an error.
void JammedFrame::weigh_subcarriers(Branch& branch)
{
    if (frame_.domain() != Domain::time_frequency || !suppressor_->has_notches())
        return;
    const int M = frame_.M();
    const int N = frame_.N();
    const float snr = branch.estimate->power() / std::max(branch.antenna().noise_var, 1e-30F);
    cell_weights_.resize(frame_.cells());
    for (int m = 0; m < M; ++m) {
        const double read_at = 1.0 * m / M + hypothesis_.shift / frame_.pilot_interval();
        const double frequency = hypothesis_.mirrored ? -read_at : read_at;
        for (int n = 0; n < N; ++n) {
            const float cut = suppressor_->filter().cut_at(frame_.lead() + frame_.time_of(M / 2, n),
                                                           frequency - std::floor(frequency));
            const float weight = (1 - cut) * (1 - cut) / (1 + cut * cut * snr);
            cell_weights_[m * N + n] = weight <= 1 ? weight : 0;
        }
    }
    branch.cell_weights = cell_weights_.data();
}

/// Samples that were filled in have no noise, so the estimator has seen only `noisy_share` of it.
void JammedFrame::weigh(Branch& branch, double noisy_share)
{
    if (!suppressor_->has_bursts())
        return;
    const float seen = std::max(branch.antenna().noise_var, 1e-30F);
    const float noise = seen / static_cast<float>(std::max(noisy_share, 0.1));
    constexpr size_t chunk = BurstFinder::chunk;
    for (size_t first = 0; first < weights_.size(); first += chunk) {
        const float weight = seen / (noise + suppressor_->bursts()[first / chunk].power);
        std::fill_n(&weights_[first], std::min(chunk, weights_.size() - first),
                    weight <= 1 ? weight : 0);
    }
    branch.weights = weights_.data();
}

/// What the channel makes of a grid. Only a slot's own cyclic prefix is long enough to fill in.
void JammedFrame::expect(const Estimate& estimate, const cfloat* means)
{
    slots_.assign(frame_.cells(), cfloat());
    for (int layer = 0; layer < frame_.layers(); ++layer) {
        stacked_.extract_layer(means, layer, sent_.data());
        transform_->to_slots(sent_.data(), sent_.data());
        canceller_.subtract(frame_, estimate.layer(layer), sent_.data(), slots_.data());
    }
    expected_.assign(frame_.length(), cfloat());
    const ptrdiff_t N = frame_.N();
    for (int n = 0; n < N; ++n) {
        cfloat* const slot = &expected_[frame_.lead() + frame_.time_of(0, n)];
        for (ptrdiff_t l = 0; l < frame_.M(); ++l)
            slot[l] = -slots_[l * N + n];
        if (frame_.prefix() == Prefix::cp)
            std::copy_n(slot + frame_.M() - frame_.lead(), frame_.lead(), slot - frame_.lead());
    }
    hypothesis_.undo(frame_, expected_.data());
}

/// The symbols that reach a notch, as far as they are unknown, come out of it as noise. The pilot
/// shows little of that. A wide notch adds no more, since the estimate takes it for the channel's.
float JammedFrame::distortion_var(const Branch& branch, double symbol_var) const
{
    constexpr double widest = 0.08;
    // Of the factors from 0 to 1, this lost the fewest 16-QAM frames under notches of 3 to 25 %.
    constexpr double factor = 0.4;
    const double band = frame_.domain() == Domain::time_frequency ? 0 : suppressor_->jamming().band;
    const double notched = factor * std::min(band, widest) * symbol_var;
    return static_cast<float>(notched + suppressor_->mending_error()) * branch.estimate->power();
}

void JammedFrame::restore_notches()
{
    const int length = frame_.length();
    const int margin = suppressor_->filter().margin();
    corrected_.assign(length + 2 * margin, cfloat());
    std::copy(expected_.begin(), expected_.end(), &corrected_[margin]);
    restored_.assign(suppressor_->notched(), suppressor_->notched() + length);
    suppressor_->filter().add_cut_of(&corrected_[margin], 1, restored_.data());
}

void JammedFrame::refine(Branch& branch, const SoftSymbols& symbols)
{
    if (suppressor_->has_notches()) {
        expect(*branch.estimate, symbols.prior_means);
        restore_notches();
        const double known = moments(symbols.prior_means, stacked_.cells()).mean_square;
        branch.distortion_var = distortion_var(branch, std::max(1 - known, 0.0));
        demodulate(restored_.data(), grid_);
    }
    if (!branch.estimator->can_refine())
        return;
    const cfloat* seen = grid_.data();
    if (suppressor_->has_bursts()) {
        // Expectation maximisation: a sample that was hit gets its expected value.
        if (!suppressor_->has_notches())
            restored_.assign(suppressor_->notched(), suppressor_->notched() + frame_.length());
        expect(*branch.estimate, symbols.means);
        for (size_t i = 0; i < restored_.size(); ++i)
            if (suppressor_->bursts()[i / BurstFinder::chunk].is_hit)
                restored_[i] = expected_[i];
        demodulate(restored_.data(), filled_grid_);
        seen = filled_grid_.data();
    }
    branch.estimate = &branch.estimator->refine(seen, symbols.means, symbols.variances);
    weigh(branch, 1 - suppressor_->jamming().time);
    weigh_subcarriers(branch);
}

} // namespace gr::otfs::kernel
