// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/row_dft.h>

#include "kernel/sensing/sizes.h"
#include "kernel/simd/flush_denormals.h"
#include "kernel/simd/vector_ops.h"

#include <Eigen/Cholesky>

namespace gr::otfs::kernel {
namespace {

/// Taps beyond each end of the delays, over which a fractional delay spreads.
constexpr int margin = 16;
/// Of the Gram matrix's diagonal. An oversampled signal makes the matrix singular without it.
constexpr double loading = 1e-5;

} // namespace

/// Tap i is a delay of i - margin samples.
struct ClutterCanceller::Work {
    Work(int samples, int max_delay)
        : length(samples), taps(max_delay + 1 + 2 * margin), size(fast_dft_size(length + taps)),
          dft(1, size), sent(size), spectrum(size), conjugate(size), scratch(size),
          gram(Eigen::MatrixXcd::Zero(taps, taps)), weights(taps)
    {
    }

    cdouble sent_at(int t) const { return t >= 0 && t < length ? sent[t] : cfloat(); }

    /// Replaces the scratch signal by its product with a spectrum.
    void filter(const std::vector<cfloat>& response)
    {
        dft.forward(scratch.data(), scratch.data());
        multiply_samples(scratch.data(), response.data(), std::sqrt(static_cast<float>(size)),
                         scratch.data(), size);
        dft.inverse(scratch.data(), scratch.data());
    }

    /// out[i] = sum_t conj(sent[t - delay of tap i]) * signal[t], over the echo's length.
    void correlate(const cfloat* signal, cdouble* out)
    {
        std::fill(std::copy_n(signal, length, scratch.begin()), scratch.end(), cfloat());
        filter(conjugate);
        for (int i = 0; i < taps; ++i)
            out[i] = scratch[(i - margin + size) % size];
    }

    /// Along a diagonal, one product enters the sum and one leaves it.
    void fill_gram()
    {
        correlate(&sent[margin], gram.data());
        for (int j = 1; j < taps; ++j)
            for (int i = j; i < taps; ++i)
                gram(i, j) = gram(i - 1, j - 1) +
                             std::conj(sent_at(margin - i)) * sent_at(margin - j) -
                             std::conj(sent_at(length + margin - i)) * sent_at(length + margin - j);
        gram.diagonal().array() += loading * length;
    }

    int length;
    int taps;
    int size;
    RowDft dft;
    std::vector<cfloat> sent;
    std::vector<cfloat> spectrum;
    std::vector<cfloat> conjugate;
    std::vector<cfloat> scratch;
    Eigen::MatrixXcd gram;
    Eigen::VectorXcd weights;
    Eigen::LDLT<Eigen::MatrixXcd> factors;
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
    copy_usable(sent, w.sent.data(), w.length);
    copy_usable(echo, out, w.length);
    const double power = moments(w.sent.data(), w.length).mean_square;
    if (!(power > 1e-34 && power < 1e34))
        return;
    const auto scale = static_cast<float>(1 / std::sqrt(power));
    for (cfloat& sample : w.sent)
        sample *= scale;
    w.dft.forward(w.sent.data(), w.spectrum.data());
    std::transform(w.spectrum.begin(), w.spectrum.end(), w.conjugate.begin(),
                   [](cfloat value) { return std::conj(value); });

    w.fill_gram();
    w.correlate(out, w.weights.data());
    w.weights = w.factors.compute(w.gram).solve(w.weights);

    std::fill(w.scratch.begin(), w.scratch.end(), cfloat());
    for (int i = 0; i < w.taps; ++i)
        w.scratch[(i - margin + w.size) % w.size] = cfloat(w.weights[i]);
    w.filter(w.spectrum);
    for (int t = 0; t < w.length; ++t)
        w.scratch[t] = out[t] - w.scratch[t];
    copy_usable(w.scratch.data(), out, w.length);
}

} // namespace gr::otfs::kernel
