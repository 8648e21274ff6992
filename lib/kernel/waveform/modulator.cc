// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include <algorithm>
#include <cstring>

namespace gr::otfs::kernel {

Modulator::Modulator(const Frame& frame)
    : frame_(frame), transform_(frame.make_transform()), slots_(frame.cells())
{
}

void Modulator::modulate(const cfloat* grid, cfloat* samples)
{
    const int M = frame_.M();
    const int N = frame_.N();
    transform_->to_slots(grid, slots_.data());
    cfloat* const origin = samples + frame_.lead();
    // A few rows at a time stay in the cache until every slot has had its share of them.
    constexpr ptrdiff_t rows = 32;
    for (ptrdiff_t first = 0; first < M; first += rows) {
        for (int n = 0; n < N; ++n) {
            cfloat* const slot = origin + frame_.time_of(0, n);
            const cfloat* const column = slots_.data() + n;
            for (ptrdiff_t l = first; l < std::min<ptrdiff_t>(first + rows, M); ++l)
                std::memcpy(slot + l, column + l * N, sizeof(cfloat));
        }
    }

    const int guarded = frame_.guards_each_slot() ? M : M * N;
    const int guard = frame_.prefix_len();
    for (int n = 0; n < M * N / guarded; ++n) {
        cfloat* const start = origin + frame_.time_of(0, n);
        if (frame_.pads_with_zeros())
            std::fill_n(start + guarded, guard, cfloat());
        else
            std::copy_n(start + guarded - guard, guard, start - guard);
    }
}

void Modulator::demodulate(const cfloat* samples, cfloat* grid)
{
    const int M = frame_.M();
    const int N = frame_.N();
    const cfloat* const origin = samples + frame_.lead();
    for (int n = 0; n < N; ++n) {
        const cfloat* const slot = origin + frame_.time_of(0, n);
        for (ptrdiff_t l = 0; l < M; ++l)
            std::memcpy(grid + l * N + n, slot + l, sizeof(cfloat)); // one move, where = makes two
    }

    frame_.for_each_overlap([&](int l, int n, int time) { grid[l * N + n] += origin[time]; });
    transform_->to_grid(grid, grid);
}

} // namespace gr::otfs::kernel
