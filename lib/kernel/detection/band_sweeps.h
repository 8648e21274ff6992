// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The SIMD loops of BandSolver: G + loading * I = V^H inv(D) V, where V is a lower band with the
// diagonal D. With B sub-diagonals and b = 1 .. B:
//
//   gram[i][b]   = G(i, i - b)    gram[i][0]   = G(i, i)
//   factor[i][b] = V(i, i - b)    factor[i][0] = (1 - j) / D(i), since both signs are needed
//
// A known row of the factor is all zero. Each sweep continues a recursion over `rows`, and returns
// how far its results lie from those that they replace, relative to their size.
#include <gnuradio/otfs/kernel/waveform/slot_array.h>

namespace gr::otfs::kernel {

/// Runs from the last row to the first, and reads the B rows of `factor` after them. On the way it
/// does what substitute_backward() does. Row i of G is gram_rows[i], unless that is null. It
/// returns the change of the pivots.
float factor_rows(const SlotArray& gram, const int* gram_rows, float loading, RowRange known,
                  const SlotArray& right_side, RowRange rows, SlotArray& factor, SlotArray& z);

/// V^H z = right_side, from the last row to the first.
float substitute_backward(const SlotArray& factor, const SlotArray& right_side, RowRange rows,
                          SlotArray& z);

/// V x = D z, from the first row to the last.
float substitute_forward(const SlotArray& factor, const SlotArray& z, RowRange rows, SlotArray& x);

/// The packs that invert_rows() keeps for each group of slots.
constexpr ptrdiff_t window_size(int bandwidth)
{
    return ptrdiff_t{bandwidth} * (bandwidth + 1) / 2;
}

/// The inverse's diagonal, from the first row to the last. `windows` holds the inverse among the
/// last B rows and starts as zeros. `done` counts the rows that have passed through it.
/// On the way it does what substitute_forward() does. It returns the change of the diagonal.
float invert_rows(const SlotArray& factor, const SlotArray& z, RowRange rows, int done,
                  Pack* windows, SlotArray& diagonal, SlotArray& x);

/// The mean over the slots of one row's real parts.
float mean_of_row(const SlotArray& array, int row);

} // namespace gr::otfs::kernel
