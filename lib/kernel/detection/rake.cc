// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/rake.h"

#include "kernel/core/integers.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/rake.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// Sets `steps` to the unbiased corrections of row l's samples, and returns the variance that is
/// left. `variances[b]` belongs to row l + b, for b from -B to B.
///
/// A sample whose echoes have the energy d and combine to g asks for the step g / d, with an
/// error of variance s. The Doppler transform mixes the slots, so each is weighed by 1 / (s + v).
double combine_echoes(const SlotArray& gram, const SlotArray& matched, const SlotArray& moved,
                      int l, const float* variances, float noise, cfloat* steps)
{
    const int B = gram.depth() - 1;
    const int N = gram.slots();
    Floats weights = hn::Zero(df);
    Floats errors = hn::Zero(df);
    for (int n = 0; n < N; n += width) {
        const int group = n / Pack::lanes;
        const int lane = n % Pack::lanes;
        const Pack* row = gram.at(group, l);
        const Pack* change = moved.at(group, l);
        const Floats energy = hn::Load(df, row->re + lane);
        Floats disturbance = hn::MulAdd(energy, hn::Set(df, noise), hn::Set(df, 1e-20F));
        ProductSum earlier;
        ProductSum later;
        for (int b = 1; b <= B; ++b) {
            const Complexes before = load(row[b], lane);
            const Complexes after = load(row[ptrdiff_t{b} * (B + 2)], lane);
            earlier.add(before, load(change[-b], lane));
            later.add(after, load(change[b], lane));
            disturbance = hn::MulAdd(norm(before), hn::Set(df, variances[-b]), disturbance);
            disturbance = hn::MulAdd(norm(after), hn::Set(df, variances[b]), disturbance);
        }
        const Complexes combined =
            subtract(load(*matched.at(group, l), lane), add(earlier.plain(), later.conjugated()));
        const Floats square = hn::Mul(energy, energy);
        const Floats total = hn::MulAdd(square, hn::Set(df, variances[0]), disturbance);
        const Floats inverse =
            hn::IfThenElseZero(hn::FirstN(df, N - n), hn::Div(hn::Set(df, 1.0F), total));
        store(scale(combined, hn::Mul(energy, inverse)), steps + n, N - n);
        weights = hn::MulAdd(square, inverse, weights);
        errors = hn::MulAdd(disturbance, inverse, errors);
    }
    const float weight = sum_of(weights) + 1e-12F;
    for (int n = 0; n < N; ++n)
        steps[n] *= static_cast<float>(N) / weight;
    return sum_of(errors) / weight;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(combine_echoes);

Rake::Rake(const Frame& frame, const Constellation& constellation, int iterations, float damping)
    : IterativeDetector(frame, constellation, iterations), damping_(damping), equations_(frame),
      row_dft_(1, frame.N()), means_(frame.cells()), estimates_(frame.cells()),
      precisions_(frame.cells()), variances_(frame.M()), row_(frame.N())
{
}

void Rake::detect_data(const Observation& observation, const Detection& detection)
{
    equations_.observe(observation);
    equations_.complete_gram();
    const int B = equations_.gram().depth() - 1;
    moved_.reshape(frame(), 1, B);
    neighbour_variances_.resize(2 * B + 1);
    std::fill(variances_.begin(), variances_.end(), start_from_priors(observation, means_.data()));
    for (int i = 0; i < iterations(); ++i) {
        const Iteration state = sweep(observation.priors);
        record(i, state.variance, 1 / state.effective_snr);
        const double before = i > 0 ? history()[i - 1].effective_snr : 0;
        if (std::abs(state.effective_snr - before) < 1e-3 * before)
            break;
    }
    conclude(estimates_.data(), precisions_.data(), observation.priors, detection);
}

Iteration Rake::sweep(const float* priors)
{
    const int M = frame().M();
    const int B = moved_.halo();
    const int data_rows = M - frame().known_rows().count;
    const SlotArray& matched = equations_.match(means_.data());
    // Wrong decisions that support each other claim no variance, but they show in the residual.
    const auto unexplained =
        static_cast<float>(std::clamp(equations_.unexplained_power() * M / data_rows, 0.0, 1.0));
    moved_.clear();
    double estimate_var = 0;
    double posterior_var = 0;
    for (int l = 0; l < M; ++l) {
        // The last B rows reach round the ring to the first B.
        if (l == M - B || (l > M - B && l <= B))
            moved_.fill_halos();
        if (frame().known_rows().contains(l))
            continue;
        estimate_var += combine_row(l, matched, unexplained);
        posterior_var += feed_back_row(l, priors);
    }
    return {posterior_var / data_rows, data_rows / estimate_var};
}

/// Sets the row's estimates and precisions, and returns their variance.
double Rake::combine_row(int l, const SlotArray& matched, float least_variance)
{
    const int M = frame().M();
    const int N = frame().N();
    const int B = moved_.halo();
    const RowRange known = frame().known_rows();
    int row = modulo(l - B, M);
    for (float& variance : neighbour_variances_) {
        variance = known.contains(row) ? 0 : std::max(variances_[row], least_variance);
        row = row + 1 < M ? row + 1 : 0;
    }
    const double variance = HWY_DYNAMIC_DISPATCH(combine_echoes)(
        equations_.gram(), matched, moved_, l, &neighbour_variances_[B],
        static_cast<float>(equations_.noise()), row_.data());
    row_dft_.forward(row_.data(), row_.data());
    const ptrdiff_t first = ptrdiff_t{l} * N;
    for (int k = 0; k < N; ++k)
        estimates_[first + k] = means_[first + k] + row_[k];
    std::fill_n(&precisions_[first], N, static_cast<float>(1 / variance));
    return variance;
}

/// Moves the row's means towards its posterior ones, and returns the posterior variance.
double Rake::feed_back_row(int l, const float* priors)
{
    const int N = frame().N();
    const ptrdiff_t first = ptrdiff_t{l} * N;
    const float* row_priors =
        priors != nullptr ? priors + first * constellation().bits_per_symbol() : nullptr;
    const double variance = demap(constellation(), &estimates_[first], &precisions_[first],
                                  row_priors, N, {nullptr, row_.data(), nullptr}) /
                            N;
    for (int k = 0; k < N; ++k) {
        row_[k] = damping_ * (row_[k] - means_[first + k]);
        means_[first + k] += row_[k];
    }
    variances_[l] += damping_ * (static_cast<float>(variance) - variances_[l]);
    row_dft_.inverse(row_.data(), row_.data());
    for (int n = 0; n < N; ++n)
        moved_.set(l, n, 0, row_[n]);
    return variance;
}

} // namespace gr::otfs::kernel
#endif
