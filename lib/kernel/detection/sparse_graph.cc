// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/sparse_graph.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/vector_ops.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detection/sparse_graph.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// sums += factor * phases * values, with the phases conjugated or not, in whole vectors.
void add_turned(cfloat factor, const cfloat* phases, bool conjugate, const cfloat* values,
                int count, cfloat* sums)
{
    const bool wraps = phases[0] != cfloat(1) || phases[1] != cfloat(1);
    for (int k = 0; k < count; k += width) {
        Complexes gain = broadcast(factor);
        if (wraps) {
            const Complexes phase = load_unordered(phases + k);
            gain = multiply(gain, {phase.re, conjugate ? hn::Neg(phase.im) : phase.im});
        }
        store_unordered(add(load_unordered(sums + k), multiply(gain, load_unordered(values + k))),
                        sums + k);
    }
}

bool is_silent(const SlotArray& gains, int tap)
{
    Floats power = hn::Zero(df);
    for (int n = 0; n < gains.slots(); n += width) {
        for (int l = 0; l < gains.rows(); ++l)
            power = hn::Add(power, norm(load(gains.at(n / Pack::lanes, l)[tap], n % Pack::lanes)));
        if (sum_of(power) > 0)
            return false;
    }
    return true;
}

/// Copies a tap to values[l * N + n], unless it is all zero. Returns whether it did.
bool copy_tap(const SlotArray& gains, int tap, cfloat* values)
{
    if (is_silent(gains, tap))
        return false;
    const int N = gains.slots();
    for (int l = 0; l < gains.rows(); ++l)
        for (int n = 0; n < N; n += width)
            store(load(gains.at(n / Pack::lanes, l)[tap], n % Pack::lanes),
                  values + ptrdiff_t{l} * N + n, width);
    return true;
}

/// sums = (a + b) * factor, with NaN as 0 and each part within +-limit.
void add_bounded(const cfloat* a, const cfloat* b, float factor, float limit, int count,
                 cfloat* sums)
{
    for (int k = 0; k < count; k += width) {
        const int used = std::min(width, count - k);
        Complexes sum = scale(add(load(a + k, used), load(b + k, used)), hn::Set(df, factor));
        for (Floats* part : {&sum.re, &sum.im})
            *part = hn::IfThenZeroElse(hn::IsNaN(*part),
                                       hn::Clamp(*part, hn::Set(df, -limit), hn::Set(df, limit)));
        store(sum, sums + k, used);
    }
}

/// Adds weight * |values|^2 to `columns`, and gives its sum for each row.
void sum_powers(const cfloat* values, int M, int N, float weight, float* rows, float* columns)
{
    for (int l = 0; l < M; ++l) {
        Floats sum = hn::Zero(df);
        for (int k = 0; k < N; k += width) {
            const Floats power = hn::IfThenElseZero(
                hn::FirstN(df, N - k),
                hn::Mul(norm(load(values + ptrdiff_t{l} * N + k, width)), hn::Set(df, weight)));
            sum = hn::Add(sum, power);
            hn::StoreU(hn::Add(hn::LoadU(df, columns + k), power), df, columns + k);
        }
        rows[l] = sum_of(sum);
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(add_turned);
HWY_EXPORT(copy_tap);
HWY_EXPORT(add_bounded);
HWY_EXPORT(sum_powers);

/// Variances are differences of float32 sums near 1, so a smaller one would be rounding error.
constexpr float least_noise = 1e-5F;
/// The largest scaled sample. It keeps squared distances over least_noise finite.
constexpr float largest_sample = 1e6F;

/// The samples of noise in a cell of a row: the demodulator adds zero padding onto the first rows.
double noise_folds(const Frame& frame, int row)
{
    if (!frame.pads_with_zeros() || row >= frame.prefix_len())
        return 1;
    const int folds = (frame.prefix_len() - row + frame.M() - 1) / frame.M();
    return 1 + static_cast<double>(folds) / (frame.guards_each_slot() ? 1 : frame.N());
}

} // namespace

SparseGraph::SparseGraph(const Frame& frame, int max_edges)
    : frame_(frame), max_edges_(max_edges), stride_(2 * frame.N() + Pack::lanes),
      dft_(frame.M(), frame.N()), into_(frame.M()), from_(frame.M()), noise_(frame.M()),
      residual_(static_cast<size_t>(frame.M()) * stride_), grid_(frame.cells()), row_(stride_)
{
}

void SparseGraph::observe(const Observation& observation)
{
    const double total = double{observation.channel.power()} + observation.noise_var;
    const auto scale = static_cast<float>(total > 1e-30 ? 1 / std::sqrt(total) : 1);
    const size_t taps = observation.channel.taps();
    spectra_.resize(taps * frame_.cells() + Pack::lanes);
    bin_powers_.assign(taps * frame_.N() + Pack::lanes, 0);
    row_powers_.assign(taps * frame_.M(), 0);
    if (lies_on_bins(observation.channel))
        place_paths(observation.channel);
    else
        transform_taps(observation.channel);
    bin_powers_.resize(taps * frame_.N());
    choose_bins(observation.noise_var);
    connect_rows(observation.channel, observation.noise_var, scale);
    load_grid(observation, scale);
}

/// Whether it has paths, each of which fills just one bin. Padding would change their first rows.
bool SparseGraph::lies_on_bins(const ChannelMatrix& channel) const
{
    const auto is_whole = [](double value) { return value == std::round(value); };
    const std::vector<Path>& paths = channel.paths();
    return !paths.empty() && !frame_.pads_with_zeros() &&
           std::all_of(paths.begin(), paths.end(), [&](const Path& path) {
               return is_whole(path.delay) &&
                      is_whole(path.doppler * frame_.slot_period() / frame_.M());
           });
}

/// The same as transform_taps(), without reading the band.
void SparseGraph::place_paths(const ChannelMatrix& channel)
{
    const int M = frame_.M();
    const int N = frame_.N();
    const auto bin_of = [&](const Path& path) {
        const auto doppler = std::llround(path.doppler * frame_.slot_period() / M) % N;
        return (static_cast<int>(path.delay) - channel.first_delay()) * N +
               modulo(static_cast<int>(doppler), N);
    };
    const auto entry = [&](int bin, int l) -> cfloat& {
        return spectra_[(ptrdiff_t{bin / N} * M + l) * N + bin % N];
    };
    bins_.clear();
    for (const Path& path : channel.paths()) {
        const int bin = bin_of(path);
        const bool is_new = std::find(bins_.begin(), bins_.end(), bin) == bins_.end();
        if (is_new)
            bins_.push_back(bin);
        const cdouble step = phasor(path.doppler / frame_.cells());
        cdouble gain = cdouble(path.gain) * std::sqrt(1.0 * N) *
                       phasor(-path.doppler * path.delay / frame_.cells());
        for (int l = 0; l < M; ++l, gain *= step)
            entry(bin, l) = cfloat(gain) + (is_new ? cfloat() : entry(bin, l));
    }
    for (const int bin : bins_) {
        for (int l = 0; l < M; ++l) {
            const float power = std::norm(entry(bin, l)) / static_cast<float>(frame_.cells());
            bin_powers_[bin] += power;
            row_powers_[bin / N * M + l] += power;
        }
    }
}

void SparseGraph::transform_taps(const ChannelMatrix& channel)
{
    const int M = frame_.M();
    const int N = frame_.N();
    const size_t taps = channel.taps();
    for (size_t d = 0; d < taps; ++d) {
        cfloat* spectrum = &spectra_[d * frame_.cells()];
        if (!HWY_DYNAMIC_DISPATCH(copy_tap)(channel.gains(), static_cast<int>(d), spectrum))
            continue;
        dft_.forward(spectrum, spectrum);
        HWY_DYNAMIC_DISPATCH(sum_powers)
        (spectrum, M, N, 1.0F / static_cast<float>(frame_.cells()), &row_powers_[d * M],
         &bin_powers_[d * N]);
    }
}

/// Takes bins by falling power, until they are faint and all that is left drowns in the noise.
void SparseGraph::choose_bins(float noise_var)
{
    const double total = std::accumulate(bin_powers_.begin(), bin_powers_.end(), 0.0);
    bins_.clear();
    for (size_t bin = 0; bin < bin_powers_.size(); ++bin)
        if (bin_powers_[bin] > 1e-9 * total)
            bins_.push_back(static_cast<int>(bin));
    const int most = std::min(max_edges_, degree());
    std::partial_sort(bins_.begin(), bins_.begin() + most, bins_.end(), [&](int a, int b) {
        return std::pair(-bin_powers_[a], a) < std::pair(-bin_powers_[b], b);
    });
    int kept = 0;
    double rest = total;
    while (kept < most && (rest > 0.05 * noise_var || bin_powers_[bins_[kept]] > 1e-3 * total))
        rest -= bin_powers_[bins_[kept++]];
    bins_.resize(kept);

    // A path between the bins fills every Doppler bin of its tap.
    bool spread = false;
    for (auto tap = bin_powers_.begin(); tap != bin_powers_.end(); tap += frame_.N())
        spread = spread || *std::min_element(tap, tap + frame_.N()) > 1e-9 * total;
    paths_ = spread && frame_.N() > 2 ? std::min(kept, count_peaks(0.01 * total)) : kept;
}

int SparseGraph::count_peaks(double least) const
{
    const int N = frame_.N();
    const auto size = static_cast<int>(bin_powers_.size());
    return static_cast<int>(std::count_if(bins_.begin(), bins_.end(), [&](int bin) {
        const int tap = bin / N * N;
        for (const int other : {bin - N, bin + N, tap + (bin + 1) % N, tap + (bin + N - 1) % N})
            if (other >= 0 && other < size && bin_powers_[other] > bin_powers_[bin])
                return false;
        return bin_powers_[bin] >= least;
    }));
}

void SparseGraph::connect_rows(const ChannelMatrix& channel, float noise_var, float scale)
{
    const int M = frame_.M();
    const int N = frame_.N();
    const RowRange known = frame_.known_rows();
    const float to_gain = scale / std::sqrt(static_cast<float>(N));
    for (std::vector<Edge>& edges : from_)
        edges.clear();
    for (int l = 0; l < M; ++l) {
        double rest = 0;
        for (int d = 0; d < channel.taps(); ++d)
            if (known.count == 0 || !known.contains(modulo(l - channel.first_delay() - d, M)))
                rest += double{row_powers_[d * M + l]} * M * scale * scale;
        into_[l].clear();
        for (const int bin : bins_) {
            const int sent_row = l - channel.first_delay() - bin / N;
            const int source = modulo(sent_row, M);
            if (known.contains(source))
                continue;
            const cfloat gain = spectra_[(ptrdiff_t{bin / N} * M + l) * N + bin % N] * to_gain;
            const int slots = frame_.guards_each_slot() ? 0 : (sent_row - source) / M;
            into_[l].push_back({l, source, bin % N, gain, phases(modulo(slots, N))});
            from_[source].push_back(into_[l].back());
            rest -= std::norm(gain);
        }
        noise_[l] = std::max(static_cast<float>(noise_folds(frame_, l) * noise_var * scale * scale +
                                                std::max(rest, 0.0)),
                             least_noise);
    }
}

const cfloat* SparseGraph::phases(int slots)
{
    std::vector<cfloat>& values = phases_[slots];
    for (auto k = static_cast<int>(values.size()); k < stride_; ++k)
        values.emplace_back(phasor(static_cast<double>(slots) * k / frame_.N()));
    return values.data();
}

void SparseGraph::load_grid(const Observation& observation, float scale)
{
    const int N = frame_.N();
    const RowRange known = frame_.known_rows();
    std::fill(grid_.begin(), grid_.end(), cfloat());
    if (known.count > 0) {
        const ptrdiff_t first = ptrdiff_t{known.first} * N;
        std::copy_n(observation.known + first, known.count * N, grid_.begin() + first);
        dft_.inverse(grid_.data(), grid_.data());
        canceller_.negate_response(frame_, observation.channel, grid_.data());
        dft_.forward(grid_.data(), grid_.data());
    }
    for (int l = 0; l < frame_.M(); ++l) {
        cfloat* row = &residual_[ptrdiff_t{l} * stride_];
        const ptrdiff_t first = ptrdiff_t{l} * N;
        HWY_DYNAMIC_DISPATCH(add_bounded)
        (observation.grid + first, &grid_[first], scale, largest_sample, N, row);
        std::fill_n(std::copy_n(row, N, row + N), Pack::lanes, cfloat());
    }
}

void SparseGraph::cancel(int source, const cfloat* symbols)
{
    const int N = frame_.N();
    std::copy_n(symbols, N, row_.begin());
    std::copy_n(symbols, N, row_.begin() + N);
    std::fill(row_.end() - Pack::lanes, row_.end(), cfloat());
    for (const Edge& edge : from_[source]) {
        cfloat* residual = &residual_[ptrdiff_t{edge.row} * stride_];
        const int first = N - edge.shift;
        HWY_DYNAMIC_DISPATCH(add_turned)
        (-edge.gain, edge.phases + first, false, &row_[first], N, residual);
        std::copy_n(residual, N, residual + N);
    }
}

float SparseGraph::combine(int source, const float* weights, const cfloat* cancelled,
                           cfloat* estimates)
{
    const int N = frame_.N();
    std::fill(row_.begin(), row_.end(), cfloat());
    float precision = 0;
    for (const Edge& edge : from_[source]) {
        const float weight = *weights++;
        precision += weight * std::norm(edge.gain);
        HWY_DYNAMIC_DISPATCH(add_turned)
        (std::conj(edge.gain) * weight, edge.phases, true, residual(edge.row) + edge.shift, N,
         row_.data());
    }
    const float factor = precision > 1e-20F ? 1 / precision : 0;
    std::copy_n(cancelled, N, estimates);
    add_scaled(row_.data(), factor, estimates, N);
    return precision;
}

} // namespace gr::otfs::kernel
#endif
