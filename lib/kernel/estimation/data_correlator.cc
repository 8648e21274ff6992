// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/data_correlator.h"

#include "kernel/channel/row_curves.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr int nodes = CurveProblem::nodes;

std::vector<CurveProblem::Span> cut_into_spans(const ChannelMatrix& channel, RowRange rows,
                                               int parts)
{
    const int length = std::clamp(channel.frame().M() / parts, 3, CurveProblem::longest_span);
    std::vector<CurveProblem::Span> spans;
    for (int first = rows.first; first < rows.end(); first += length) {
        CurveProblem::Span& span = spans.emplace_back();
        span.rows = {first, std::min(length, rows.end() - first)};
        // The parabola meets the curve in the middle and near Chebyshev's points, at +-reach.
        const int reach = std::max(span.rows.count * 7 / 16, 1);
        const int middle = first + span.rows.count / 2;
        float at[3][nodes];
        for (int i = 0; i < 3; ++i)
            channel.lagrange_weights(middle + (i - 1) * reach, nodes, at[i]);
        const auto x = static_cast<float>(reach);
        for (int j = 0; j < nodes; ++j) {
            span.parabolas[0][j] = at[1][j];
            span.parabolas[1][j] = (at[2][j] - at[0][j]) / (2 * x);
            span.parabolas[2][j] = (at[2][j] - 2 * at[1][j] + at[0][j]) / (2 * x * x);
        }
    }
    return spans;
}

/// A subcarrier's symbol is in doubt where the channel has faded, and there its error hardly
/// reaches the receiver. This is the variances' mean by received power, over their plain mean.
float share_that_arrives(const Frame& frame, const cfloat* grid, const float* variances)
{
    double weighted = 0;
    double power = 0;
    double variance = 0;
    for (const CellRun run : frame.data_runs()) {
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell) {
            const double received = std::norm(cdouble(grid[cell]));
            weighted += received * variances[cell];
            power += received;
            variance += variances[cell];
        }
    }
    const double share = weighted * frame.data_cells() / (power * variance);
    return share < 1 ? static_cast<float>(share) : 1;
}

} // namespace

RowRange cyclic_rows(const Frame& frame)
{
    const Pilot& pilot = frame.pilot();
    const int first = std::max(pilot.first_delay + pilot.taps - 1 - frame.lead(), 0);
    return {first, frame.M() + pilot.first_delay - first};
}

void expected_grid(const Frame& frame, const std::vector<cfloat>& pilot_grid, const cfloat* means,
                   std::vector<cfloat>& grid)
{
    grid.resize(frame.cells());
    copy_usable(means, grid.data(), frame.cells());
    for (const CellRun run : frame.pilot_runs())
        std::copy_n(&pilot_grid[run.first], run.count, &grid[run.first]);
    if (frame.superimposes_pilot())
        for (int cell = frame.pilot_doppler(); cell < frame.cells(); cell += frame.N())
            grid[cell] += pilot_grid[cell];
}

DataCorrelator::DataCorrelator(const ChannelMatrix& channel)
    : frame_(channel.frame()), stacked_(frame_.stacked()), rows_(cyclic_rows(frame_)),
      transform_(frame_.make_transform()), pilot_grid_(stacked_.pilot_grid()),
      cells_(frame_.cells()), variances_(frame_.cells()),
      long_spans_(cut_into_spans(channel, rows_, 8)),
      short_spans_(cut_into_spans(channel, rows_, 20)), sent_(frame_.layers())
{
    const int L = frame_.pilot().taps;
    for (SlotArray& sent : sent_)
        sent.reshape(frame_, 1, L);
    received_.reshape(frame_, 1, 0);
    row_energies_.resize(frame_.M() + 2 * L, frame_.layers());
    row_variances_.resize(frame_.M() + 2 * L, frame_.layers());
    energies_.resize(measured_taps(frame_));
    loadings_.resize(measured_taps(frame_));
}

/// Takes the layer's means from cells_, and its variances from variances_.
void DataCorrelator::observe_layer(int layer, const cfloat* grid)
{
    const int M = frame_.M();
    const Eigen::Index N = frame_.N();
    const int L = frame_.pilot().taps;
    Eigen::Index pilot_cells = 0;
    for (const CellRun run : frame_.pilot_runs()) {
        std::fill_n(&variances_[run.first], run.count, 0.0F);
        pilot_cells += run.count;
    }
    auto energies = row_energies_.col(layer);
    auto doubts = row_variances_.col(layer);
    for (int l = 0; l < M; ++l) {
        energies[L + l] = Eigen::Map<const Eigen::VectorXcf>(&cells_[l * N], N).squaredNorm() /
                          static_cast<float>(N);
        const float variance = Eigen::Map<const Eigen::ArrayXf>(&variances_[l * N], N).mean();
        doubts[L + l] = variance > 0 ? std::min(variance, 1e3F) : 0;
    }
    if (frame_.domain() == Domain::time_frequency)
        doubts *= share_that_arrives(frame_, grid, variances_.data());
    const float data_rows = static_cast<float>(M * N - pilot_cells) / static_cast<float>(N);
    mean_variance_ += std::min(doubts.segment(L, M).sum() / data_rows, 1.0F) /
                      static_cast<float>(frame_.layers());
    for (auto* rows : {&energies, &doubts}) {
        if (!frame_.keeps_rows())
            rows->segment(L, M).setConstant(rows->segment(L, M).mean());
        rows->head(L) = rows->segment(M, L);
        rows->tail(L) = rows->segment(L, L);
    }
    transform_->to_slots(cells_.data(), cells_.data());
    sent_[layer].load(cells_.data());
    sent_[layer].fill_halos();
}

void DataCorrelator::observe(const cfloat* grid, const cfloat* means, const float* variances,
                             float level)
{
    expected_grid(stacked_, pilot_grid_, means, all_cells_);
    mean_variance_ = 0;
    for (int layer = 0; layer < frame_.layers(); ++layer) {
        stacked_.extract_layer(all_cells_.data(), layer, cells_.data());
        stacked_.extract_layer(variances, layer, variances_.data());
        observe_layer(layer, grid);
    }

    transform_->to_slots(grid, cells_.data());
    scale_samples(cells_.data(), 1 / level, cells_.data(), frame_.cells());
    received_.load(cells_.data());
}

// Round its middle, a phasor that turns by an angle over a span is off by angle^2 / 12 on average.
void DataCorrelator::allow_steps(double frequency, double error)
{
    const auto will_do = [&](const std::vector<CurveProblem::Span>& spans) {
        return std::pow(2 * pi * frequency * spans.front().rows.count, 2) / 12 < error;
    };
    constexpr int shortest_step = 8;
    has_short_steps_ = !will_do(long_spans_) && will_do(short_spans_) &&
                       short_spans_.front().rows.count >= shortest_step;
    has_steps_ = has_short_steps_ || will_do(long_spans_);
}

void DataCorrelator::weigh(float noise_var, const Eigen::ArrayXf& tap_powers)
{
    const Pilot& pilot = frame_.pilot();
    const auto reached_by = [&](const Eigen::ArrayXXf& rows, int tap) {
        const int delay = pilot.first_delay + tap % pilot.taps;
        return rows.col(tap / pilot.taps).segment(pilot.taps + rows_.first - delay, rows_.count);
    };
    noise_var_ = noise_var;
    const float power = std::max(tap_powers.sum(), 1e-6F);
    interference_.setZero(rows_.count);
    for (int d = 0; d < tap_powers.size(); ++d)
        interference_ += tap_powers[d] * reached_by(row_variances_, d);
    weights_ = noise_var / (noise_var + interference_);

    // Posterior errors gather where the channel is weak, the more so the more its power gain varies
    // over the band. They cannot hide more than the noise.
    const float selectivity = std::max(1 - tap_powers.square().sum() / (power * power), 0.0F);
    const float ratio = mean_variance_ * power / noise_var + 1e-20F;
    share_ = std::min(1 / (1 + selectivity * ratio), (1 - mean_variance_) / ratio);
    const auto slots = static_cast<float>(pilot.period);
    for (int d = 0; d < tap_powers.size(); ++d) {
        energies_[d] = std::max(slots * (weights_ * reached_by(row_energies_, d)).sum(), 1e-12F);
        loadings_[d] = slots * share_ * (weights_ * reached_by(row_variances_, d)).sum();
    }
}

float DataCorrelator::noise_var(double residual_energy, double freedom) const
{
    const double samples = 1.0 * rows_.count * frame_.N();
    const double residual = residual_energy / (weights_.mean() * std::max(samples - freedom, 1.0));
    const double found = residual + share_ * (weights_ * interference_).sum() / weights_.sum();
    // Symbols of which nothing is known say nothing of the noise either.
    return static_cast<float>((1 - mean_variance_) * found + mean_variance_ * noise_var_);
}

double DataCorrelator::correlate_residual(const TapMatrix& curves, TapMatrix& out)
{
    return correlate(curves, &received_, out);
}

void DataCorrelator::correlate_response(const TapMatrix& curves, TapMatrix& out)
{
    correlate(curves, nullptr, out);
}

double DataCorrelator::correlate(const TapMatrix& curves, const SlotArray* received, TapMatrix& out)
{
    const Pilot& pilot = frame_.pilot();
    const CurveProblem problem{sent_,           pilot.first_delay,
                               pilot.taps,      has_short_steps_ ? short_spans_ : long_spans_,
                               weights_.data(), has_steps_};
    const int count = measured_taps(frame_) * nodes;
    packs_.resize(static_cast<size_t>(received_.groups()) * count);
    correlations_.assign(packs_.size(), Pack{});
    load_curves(curves.data(), count, frame_.N(), packs_.data());
    double energy = 0;
    for (int group = 0; group < received_.groups(); ++group) {
        const ptrdiff_t first = ptrdiff_t{group} * count;
        energy += correlate_curves(problem, group, &packs_[first], received, &correlations_[first]);
    }
    out.resize(curves.rows(), curves.cols());
    store_curves(correlations_.data(), count, frame_.N(), out.data());
    return energy;
}

} // namespace gr::otfs::kernel
