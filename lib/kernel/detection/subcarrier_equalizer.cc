// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/subcarrier_equalizer.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/detection/subcarrier_ops.h"

namespace gr::otfs::kernel {

SubcarrierEqualizer::Branch::Branch(const Frame& frame, int width)
    : channels(frame.layers(), SubcarrierChannel(frame, width)), disturbances(frame.N()),
      whitened(frame.layers(), channels[0].band()), residual(frame.cells())
{
}

SubcarrierEqualizer::SubcarrierEqualizer(const Frame& frame, int width, bool cancels_far_ici)
    : Equalizer(frame), width_(width),
      cancels_far_ici_(cancels_far_ici && width < frame.at_antenna().M()),
      antenna_frame_(frame.at_antenna()),
      ring_(SubcarrierChannel::ring_of(antenna_frame_, width).stacked()),
      deviations_(frame.cells() + Pack::lanes), whitening_(antenna_frame_.cells() + Pack::lanes),
      transform_(antenna_frame_.make_transform()), slots_(antenna_frame_.cells()), equations_(ring_)
{
}

void SubcarrierEqualizer::observe(const Observation& observation)
{
    antennas_.clear();
    whitened_.clear();
    for (int index = 0; index < observation.antennas; ++index) {
        if (branches_.size() == antennas_.size())
            branches_.emplace_back(antenna_frame_, width_);
        Branch& branch = branches_[index];
        const Antenna& antenna = antennas_.emplace_back(observation.antenna(index));
        for (int layer = 0; layer < frame_.layers(); ++layer)
            branch.channels[layer].set(antenna.layer(layer));
        whitened_.push_back({branch.residual.data(), branch.whitened[0], 1, nullptr, nullptr,
                             branch.whitened.data() + 1});
    }
    far_shares_.assign(frame_.N(), 1);
    find_disturbances();
}

double SubcarrierEqualizer::relative_noise() const
{
    return 1 / std::max(*std::max_element(snrs_.begin(), snrs_.end()), 1e-9F);
}

/// Leaves them in deviations_.
void SubcarrierEqualizer::find_variances(float mean_variance, const float* variances)
{
    if (variances != nullptr)
        std::copy_n(variances, frame_.cells(), deviations_.begin());
    else
        std::fill_n(deviations_.begin(), frame_.cells(), mean_variance);
    for (const CellRun run : frame_.known_runs())
        std::fill_n(&deviations_[run.first], run.count, 0.0F);
}

void SubcarrierEqualizer::find_disturbances()
{
    snrs_.assign(frame_.N(), 0);
    for (size_t index = 0; index < antennas_.size(); ++index) {
        Branch& branch = branches_[index];
        for (int n = 0; n < frame_.N(); ++n) {
            float& disturbance = branch.disturbances[n] = antennas_[index].noise_var;
            for (const SubcarrierChannel& channel : branch.channels)
                disturbance = channel.disturbance(disturbance, n, far_shares_[n]);
            snrs_[n] +=
                antennas_[index].power() / static_cast<float>(frame_.layers()) / disturbance;
        }
    }
}

void SubcarrierEqualizer::find_deviations()
{
    const ptrdiff_t N = frame_.N();
    // Interference 20 dB under the noise changes little, and this floor keeps e well above the
    // rounding error.
    for (float* row = deviations_.data(); row < &deviations_[frame_.cells()]; row += N)
        for (ptrdiff_t n = 0; n < N; ++n)
            row[n] = std::sqrt(std::max(row[n], 1e-2F / std::max(snrs_[n], 1e-2F)));
}

const cfloat* SubcarrierEqualizer::means_of(int layer, const cfloat* means)
{
    if (frame_.layers() == 1)
        return means;
    layer_means_.resize(antenna_frame_.cells());
    frame_.extract_layer(means, layer, layer_means_.data());
    return layer_means_.data();
}

void SubcarrierEqualizer::cancel(Branch& branch, const Antenna& antenna, const cfloat* means,
                                 bool in_time)
{
    cfloat* const residual = branch.residual.data();
    if (in_time) {
        transform_->to_slots(antenna.grid, residual);
        for (int layer = 0; layer < frame_.layers(); ++layer) {
            transform_->to_slots(means_of(layer, means), slots_.data());
            canceller_.subtract(antenna_frame_, antenna.layer(layer), slots_.data(), residual);
        }
        transform_->to_grid(residual, residual);
    } else {
        std::copy_n(antenna.grid, antenna_frame_.cells(), residual);
        for (int layer = 0; layer < frame_.layers(); ++layer)
            canceller_.subtract(antenna_frame_, branch.channels[layer].band(),
                                means_of(layer, means), residual);
    }
}

void SubcarrierEqualizer::whiten(Branch& branch, const Antenna& antenna)
{
    const ptrdiff_t N = frame_.N();
    const int cells = antenna_frame_.cells();
    for (ptrdiff_t n = 0; n < N; ++n)
        whitening_[n] = 1 / std::sqrt(branch.disturbances[n]);
    for (ptrdiff_t m = 1; m < antenna_frame_.M(); ++m)
        std::copy_n(whitening_.begin(), N, &whitening_[m * N]);
    for (int cell = 0; antenna.cell_weights != nullptr && cell < cells; ++cell)
        whitening_[cell] *= std::sqrt(antenna.cell_weights[cell]);
    for (int layer = 0; layer < frame_.layers(); ++layer) {
        const float* deviations = deviations_.data();
        if (frame_.layers() > 1) {
            layer_deviations_.resize(whitening_.size());
            frame_.extract_layer(deviations, layer, layer_deviations_.data());
            deviations = layer_deviations_.data();
        }
        const ChannelMatrix& band = branch.channels[layer].band();
        branch.whitened[layer].set_ring(band.first_delay(), band.taps(), [&](SlotArray& scaled) {
            return scale_couplings(band.gains(), whitening_.data(), deviations, scaled);
        });
    }
    apply_gains(branch.residual.data(), whitening_.data(), branch.residual.data(), cells);
}

// As in LmmseEqualizer, but with a prior variance v and a share e for each cell. Scaling the
// columns by sqrt(v) and the rows by the noise makes the solver's loading the same everywhere.
void SubcarrierEqualizer::equalize(const cfloat* means, float mean_variance, const float* variances)
{
    const FlushDenormals flush;
    const int M = frame_.M();
    const ptrdiff_t N = frame_.N();
    find_variances(mean_variance, variances);
    // Without priors there is only the pilots' share to cancel, which is not worth the transforms.
    const bool in_time = cancels_far_ici_ && variances != nullptr;
    if (cancels_far_ici_) {
        far_shares_.assign(N, in_time ? 0 : 1);
        for (int m = 0; in_time && m < M; ++m)
            for (ptrdiff_t n = 0; n < N; ++n)
                far_shares_[n] += deviations_[m * N + n] / static_cast<float>(M);
        find_disturbances();
    }
    find_deviations();
    for (size_t index = 0; index < antennas_.size(); ++index) {
        cancel(branches_[index], antennas_[index], means, in_time);
        whiten(branches_[index], antennas_[index]);
    }
    equations_.observe(Observation::of(whitened_));
    equations_.complete_gram();
    solver_.set_matrix(equations_, ring_);
    const auto loading = static_cast<float>(equations_.noise());
    std::fill(estimates_.begin(), estimates_.end(), cfloat());
    solver_.solve(loading, equations_.match(estimates_.data())).store(estimates_.data());

    for (int m = 0; m < M; ++m)
        solver_.copy_inverse_diagonal(m, &precisions_[m * N]);
    // The deviations turn into gains, in a loop of floats alone, which vectorises.
    float* const precisions = precisions_.data();
    float* const gains = deviations_.data();
    for (int cell = 0, cells = frame_.cells(); cell < cells; ++cell) {
        const float missed = std::min(std::max(loading * precisions[cell], 1e-12F), 1 - 1e-6F);
        precisions[cell] = (1 - missed) / (missed * gains[cell] * gains[cell]);
        gains[cell] /= 1 - missed;
    }
    apply_gains(estimates_.data(), gains, estimates_.data(), frame_.cells());
    add_scaled(means, 1, estimates_.data(), frame_.cells());
    finish(means);
}

} // namespace gr::otfs::kernel
