// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of OFDM's equalisers, with one symbol in each lane. A real value for each cell is
// an array [m * N + n], with Pack::lanes spare zeros at its end.
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

namespace gr::otfs::kernel {

/// Subcarrier m reaches m + q with the gain sum_d C_d[q] exp(-2j*pi*m*d/M), where C_d is the
/// Fourier series of tap d over the symbol.
///
/// Entry j of row m of `band` becomes what reaches subcarrier m from m + depth / 2 - j. `twiddles`
/// are exp(-2j*pi*i/M), and `series` has room for depth * taps packs. Writes the power of the rest
/// of the series to each lane of `outside`, and returns the summed power of the band.
double find_couplings(const ChannelMatrix& channel, const cfloat* twiddles, Pack* series,
                      SlotArray& band, float* outside);

/// Multiplies each entry of such a band by the factors of the cells that it goes to and comes from.
/// Returns the summed power of the result.
double scale_couplings(const SlotArray& band, const float* to_factors, const float* from_factors,
                       SlotArray& scaled);

/// One antenna's part of maximum ratio combining, with the ICI as noise.
struct OneTapProblem {
    const SlotArray& band;
    const cfloat* grid;
    /// For each cell.
    const float* sent_powers;
    const float* weights;
    /// For each symbol.
    const float* disturbances;
};

/// Adds conj(gain) * received to `matched`, and |gain|^2 to `precisions`, each over the cell's
/// noise and ICI.
void combine_one_tap(const OneTapProblem& problem, cfloat* matched, float* precisions);

} // namespace gr::otfs::kernel
