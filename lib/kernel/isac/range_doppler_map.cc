// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"
#include "kernel/isac/sizes.h"

#include <cstring>

namespace gr::otfs::kernel {

struct RangeDopplerMap::Work {
    Work(int samples, MapShape map_shape)
        : length(samples), shape(map_shape),
          batches(fast_dft_size(std::max(32, 4 * shape.max_doppler))),
          size(fast_dft_size(length / batches + 1 + shape.max_delay)), batch_dft(1, size),
          doppler_dft(shape.rows(), batches), sent(size), echo(size), sent_spectrum(size),
          echo_spectrum(size), lags(static_cast<size_t>(shape.rows()) * batches)
    {
        for (int b = 0; b < batches; ++b)
            window.push_back(static_cast<float>(1 - std::cos(2 * pi * (b + 0.5) / batches)));
    }

    /// Batches differ in length by a sample, so that a bin is exactly one cycle over the signal.
    int start(int batch) const { return static_cast<int>(int64_t{batch} * length / batches); }

    int length;
    MapShape shape;
    int batches;
    int size;
    RowDft batch_dft;
    RowDft doppler_dft;
    std::vector<cfloat> sent;
    std::vector<cfloat> echo;
    std::vector<cfloat> sent_spectrum;
    std::vector<cfloat> echo_spectrum;
    std::vector<cfloat> lags;
    std::vector<float> window;
};

RangeDopplerMap::RangeDopplerMap(int length, MapShape shape)
{
    check_radar_length(length);
    check_map_shape(shape);
    require(shape.max_delay <= length / 2, "max_delay is ", shape.max_delay, " samples: use 0 to ",
            length / 2, ", or longer signals");
    require(shape.max_doppler <= length / 8, "max_doppler is ", shape.max_doppler,
            " bins: use 0 to ", length / 8, ", or longer signals");
    work_ = std::make_unique<Work>(length, shape);
}

RangeDopplerMap::~RangeDopplerMap() = default;

void RangeDopplerMap::compute(const cfloat* sent, const cfloat* echo, float* power)
{
    const FlushDenormals flush;
    Work& w = *work_;
    double energy = 0;
    const int longest = w.length / w.batches + 1;
    // The sent signal gets the window, and undoes the transforms' gain.
    const float unit = 1.0F / static_cast<float>(w.size);
    for (int b = 0; b < w.batches; ++b) {
        const int first = w.start(b);
        const int count = w.start(b + 1) - first;
        const int heard = std::min(count + w.shape.max_delay, w.length - first);
        copy_usable(sent + first, w.sent.data(), count);
        copy_usable(echo + first, w.echo.data(), heard);
        // No batch is longer than `longest`, so the zeros from there on stay.
        std::fill(w.sent.begin() + count, w.sent.begin() + longest, cfloat());
        std::fill(w.echo.begin() + heard, w.echo.begin() + longest + w.shape.max_delay, cfloat());
        energy += moments(w.sent.data(), count).mean_square * count * w.window[b];
        scale_samples(w.sent.data(), unit * w.window[b], w.sent.data(), count);
        w.batch_dft.forward_unscaled(w.sent.data(), w.sent_spectrum.data());
        w.batch_dft.forward_unscaled(w.echo.data(), w.echo_spectrum.data());
        multiply_by_conjugates(w.echo_spectrum.data(), w.sent_spectrum.data(),
                               w.echo_spectrum.data(), w.size);
        w.batch_dft.inverse_unscaled(w.echo_spectrum.data(), w.sent_spectrum.data());
        cfloat* const column = &w.lags[b];
        for (ptrdiff_t l = 0, step = w.batches, rows = w.shape.rows(); l < rows; ++l)
            std::memcpy(column + l * step, &w.sent_spectrum[l], sizeof(cfloat));
    }
    w.doppler_dft.forward(w.lags.data(), w.lags.data());

    const double scale = energy > 0 ? w.batches / (energy * energy) : 0;
    const auto write = [&](const cfloat* cells, int count) {
        power = std::transform(cells, cells + count, power, [scale](cdouble cell) {
            const double value = (cell.real() * cell.real() + cell.imag() * cell.imag()) * scale;
            return std::isfinite(value) ? static_cast<float>(std::min(value, 1e36)) : 0;
        });
    };
    for (ptrdiff_t l = 0; l < w.shape.rows(); ++l) {
        const cfloat* const row = &w.lags[l * w.batches];
        write(row + w.batches - w.shape.max_doppler, w.shape.max_doppler);
        write(row, w.shape.max_doppler + 1);
    }
}

} // namespace gr::otfs::kernel
