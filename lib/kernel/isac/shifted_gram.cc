// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/isac/shifted_gram.h"

#include <Eigen/Core>

namespace gr::otfs::kernel {
namespace {

using Column = Eigen::Map<Eigen::VectorXcd>;
using ConstColumn = Eigen::Map<const Eigen::VectorXcd>;

/// Makes y[0] zero, and keeps xx' + sign * yy' as it is. x[0] is real and stays so. Returns false
/// if that cannot be done.
bool rotate(cdouble* x, cdouble* y, ptrdiff_t count, double sign)
{
    const double square = x[0].real() * x[0].real() + sign * std::norm(y[0]);
    if (!(square > 0))
        return false;
    const double length = std::sqrt(square);
    const double c = x[0].real() / length;
    const double s_re = y[0].real() / length;
    const double s_im = y[0].imag() / length;
    const double t_re = sign * s_re;
    const double t_im = -sign * s_im;
    x[0] = length;
    for (ptrdiff_t i = 1; i < count; ++i) {
        // Written out, since the products of std::complex look for infinities.
        const cdouble p = x[i];
        const cdouble q = y[i];
        x[i] = c * p + t_re * q + t_im * cdouble(-q.imag(), q.real());
        y[i] = c * q - s_re * p - s_im * cdouble(-p.imag(), p.real());
    }
    return true;
}

} // namespace

ShiftedGram::ShiftedGram(int size)
    : size_(size), generators_(4 * size_), factor_(size_ * (size_ + 1) / 2)
{
}

bool ShiftedGram::factor(const cdouble* first_column, const cdouble* entering,
                         const cdouble* leaving, double loading)
{
    const double corner = first_column[0].real() + loading;
    if (!(corner > 0))
        return false;
    cdouble* const a = generators_.data();
    cdouble* const u = a + size_;
    cdouble* const b = u + size_;
    cdouble* const v = b + size_;
    a[0] = std::sqrt(corner);
    for (ptrdiff_t i = 1; i < size_; ++i) {
        a[i] = b[i] = first_column[i] / a[0].real();
        u[i] = entering[i];
        v[i] = leaving[i];
    }
    // Each column of the factor is `a`, which then moves down a row. It does so by standing still
    // while the other three lose their first entry.
    cdouble* column = std::copy_n(a, size_, factor_.data());
    for (ptrdiff_t k = 1; k < size_; ++k) {
        const ptrdiff_t count = size_ - k;
        if (!rotate(a, u + k, count, +1) || !rotate(a, v + k, count, -1) ||
            !rotate(a, b + k, count, -1))
            return false;
        column = std::copy_n(a, count, column);
    }
    return true;
}

void ShiftedGram::solve(cdouble* values) const
{
    const cdouble* column = factor_.data();
    for (ptrdiff_t k = 0; k < size_; ++k) {
        const ptrdiff_t below = size_ - 1 - k;
        values[k] /= column[0].real();
        Column(values + k + 1, below) -= values[k] * ConstColumn(column + 1, below);
        column += below + 1;
    }
    for (ptrdiff_t k = size_ - 1; k >= 0; --k) {
        const ptrdiff_t below = size_ - 1 - k;
        column -= below + 1;
        values[k] -= ConstColumn(column + 1, below).dot(ConstColumn(values + k + 1, below));
        values[k] /= column[0].real();
    }
}

} // namespace gr::otfs::kernel
