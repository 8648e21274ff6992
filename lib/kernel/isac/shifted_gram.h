// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// Solves the normal equations of a signal's delayed copies in size^2 steps.
///
/// Along a diagonal of their Gram matrix, one product enters the sum and one leaves it:
/// G[i, j] = G[i - 1, j - 1] + entering[i] * conj(entering[j]) - leaving[i] * conj(leaving[j]).
/// The generalised Schur algorithm gets the Cholesky factor from these vectors and G's first
/// column.
class ShiftedGram
{
public:
    explicit ShiftedGram(int size);

    /// Factors G + loading * I. Returns false if that is not positive definite. Entry 0 of
    /// `entering` and of `leaving` plays no part.
    bool factor(const cdouble* first_column, const cdouble* entering, const cdouble* leaving,
                double loading);

    /// In place, after factor() has succeeded.
    void solve(cdouble* values);

private:
    ptrdiff_t size_;
    /// Four vectors a, u, b and v, such that G less G shifted is aa' + uu' - bb' - vv'. Here and
    /// below, all real parts come before the imaginary ones.
    std::vector<double> generators_;
    /// The factor's columns, each from its diagonal down.
    std::vector<double> factor_;
    std::vector<double> solution_;
};

} // namespace gr::otfs::kernel
