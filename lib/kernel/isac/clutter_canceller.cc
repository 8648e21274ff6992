// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"

#include "kernel/core/integers.h"
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/isac/shifted_gram.h"
#include "kernel/isac/sizes.h"

namespace gr::otfs::kernel {
namespace {

/// Taps beyond each end of the delays, over which a fractional delay spreads.
constexpr int margin = 16;
/// Of the Gram matrix's diagonal. An oversampled signal makes the matrix singular without it.
constexpr double loading = 1e-5;

} // namespace

/// Tap i is a delay of i - margin samples. Correlations and the filter go by overlap and save, in
/// blocks that stay in the cache: `taps - 1` samples of history, and then `hop` new ones.
struct ClutterCanceller::Work {
    Work(int samples, int max_delay)
        : length(samples), taps(max_delay + 1 + 2 * margin),
          size(fast_dft_size(std::min(5 * taps, length + taps))), hop(size - taps + 1),
          blocks(units_for(length, hop)), dft(1, size), padded(blocks * hop + taps),
          sent(&padded[taps - 1 - margin]), spectra(blocks * size), fresh(size), block(size),
          sum(size), first_column(taps), entering(taps), leaving(taps), weights(taps), gram(taps)
    {
    }

    /// The samples that a block adds.
    ptrdiff_t count(ptrdiff_t b) const { return std::min(hop, length - b * hop); }

    /// out[i] = sum_t conj(sent[t - delay of tap i]) * signal[t], over the echo's length.
    void correlate(const cfloat* signal, std::vector<cdouble>& out)
    {
        std::fill(sum.begin(), sum.end(), cfloat());
        for (ptrdiff_t b = 0; b < blocks; ++b, signal += hop) {
            std::fill(std::copy_n(signal, count(b), fresh.begin() + taps - 1), fresh.end(),
                      cfloat());
            dft.forward_unscaled(fresh.data(), block.data());
            add_conjugate_products(block.data(), &spectra[b * size], sum.data(), size);
        }
        dft.inverse_unscaled(sum.data(), block.data());
        for (int i = 0; i < taps; ++i)
            out[i] = cdouble(block[i]) / (1.0 * size);
    }

    /// Returns false if no loading makes the Gram matrix positive definite.
    bool factor_gram()
    {
        correlate(sent + margin, first_column);
        for (int i = 1; i < taps; ++i) {
            entering[i] = std::conj(sent[margin - i]);
            leaving[i] = std::conj(sent[length + margin - i]);
        }
        // For a signal of a few tones, the first column's rounding can outweigh the usual loading.
        for (const double more : {1, 10, 100, 1000})
            if (gram.factor(first_column.data(), entering.data(), leaving.data(),
                            more * loading * length))
                return true;
        return false;
    }

    /// Takes the sent signal, filtered by the weights, from `echo`. It uses up the spectra.
    void subtract_response(cfloat* echo)
    {
        std::fill(std::copy(weights.begin(), weights.end(), sum.begin()), sum.end(), cfloat());
        dft.forward(sum.data(), sum.data());
        for (ptrdiff_t b = 0; b < blocks; ++b, echo += hop) {
            cfloat* const spectrum = &spectra[b * size];
            multiply_samples(spectrum, sum.data(), 1 / std::sqrt(static_cast<float>(size)),
                             spectrum, size);
            dft.inverse_unscaled(spectrum, block.data());
            std::transform(echo, echo + count(b), &block[taps - 1], echo, std::minus<>());
            copy_usable(echo, echo, count(b));
        }
    }

    int length;
    int taps;
    int size;
    ptrdiff_t hop;
    ptrdiff_t blocks;
    RowDft dft;
    /// The sent signal, with zeros as far as the taps reach on either side.
    std::vector<cfloat> padded;
    cfloat* sent;
    std::vector<cfloat> spectra;
    /// A block whose history is zeros.
    std::vector<cfloat> fresh;
    std::vector<cfloat> block;
    std::vector<cfloat> sum;
    std::vector<cdouble> first_column;
    std::vector<cdouble> entering;
    std::vector<cdouble> leaving;
    std::vector<cdouble> weights;
    ShiftedGram gram;
};

ClutterCanceller::ClutterCanceller(int length, int max_delay)
{
    check_radar_length(length);
    const int most = std::min(1024, length / 4);
    require(max_delay >= 0 && max_delay <= most, "max_delay is ", max_delay, " samples: use 0 to ",
            most, " to remove clutter from signals of this length");
    work_ = std::make_unique<Work>(length, max_delay);
}

ClutterCanceller::~ClutterCanceller() = default;

void ClutterCanceller::cancel(const cfloat* sent, const cfloat* echo, cfloat* out)
{
    const FlushDenormals flush;
    Work& w = *work_;
    copy_usable(sent, w.sent, w.length);
    copy_usable(echo, out, w.length);
    const double power = moments(w.sent, w.length).mean_square;
    if (!(power > 1e-34 && power < 1e34))
        return;
    const auto scale = static_cast<float>(1 / std::sqrt(power));
    scale_samples(w.sent, scale, w.sent, w.length);
    for (ptrdiff_t b = 0; b < w.blocks; ++b)
        w.dft.forward_unscaled(&w.padded[b * w.hop], &w.spectra[b * w.size]);
    if (!w.factor_gram())
        return;
    w.correlate(out, w.weights);
    w.gram.solve(w.weights.data());
    w.subtract_response(out);
}

} // namespace gr::otfs::kernel
