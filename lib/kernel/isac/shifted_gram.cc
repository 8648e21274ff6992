// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/isac/shifted_gram.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/isac/shifted_gram.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

// The loops are plain ones, which the compiler vectorises for each instruction set. Not every set
// has vectors of doubles.
HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// Makes y[0] zero, and keeps xx' + sign * yy' as it is. x[0] is real and stays so. Returns false
/// if that cannot be done.
bool rotate_columns(double* __restrict x_re, double* __restrict x_im, double* __restrict y_re,
                    double* __restrict y_im, ptrdiff_t count, double sign)
{
    const double square = x_re[0] * x_re[0] + sign * (y_re[0] * y_re[0] + y_im[0] * y_im[0]);
    if (!(square > 0))
        return false;
    const double unit = 1 / std::sqrt(square);
    const double c = x_re[0] * unit;
    const double s_re = y_re[0] * unit;
    const double s_im = y_im[0] * unit;
    const double t_re = sign * s_re;
    const double t_im = -sign * s_im;
    for (ptrdiff_t i = 0; i < count; ++i) {
        const double p_re = x_re[i];
        const double p_im = x_im[i];
        x_re[i] = c * p_re + (t_re * y_re[i] - t_im * y_im[i]);
        x_im[i] = c * p_im + (t_re * y_im[i] + t_im * y_re[i]);
        y_re[i] = c * y_re[i] - (s_re * p_re - s_im * p_im);
        y_im[i] = c * y_im[i] - (s_re * p_im + s_im * p_re);
    }
    return true;
}

void substitute_twice(const double* __restrict factor, ptrdiff_t size, double* __restrict re,
                      double* __restrict im)
{
    for (ptrdiff_t k = 0, count = size; k < size; ++k, factor += 2 * count--) {
        const double x_re = re[k] /= factor[0];
        const double x_im = im[k] /= factor[0];
        for (ptrdiff_t i = 1; i < count; ++i) {
            re[k + i] -= factor[i] * x_re - factor[count + i] * x_im;
            im[k + i] -= factor[i] * x_im + factor[count + i] * x_re;
        }
    }
    for (ptrdiff_t k = size - 1, count = 1; k >= 0; --k, ++count) {
        factor -= 2 * count;
        double x_re = re[k];
        double x_im = im[k];
        for (ptrdiff_t i = count - 1; i >= 1; --i) {
            x_re -= factor[i] * re[k + i] + factor[count + i] * im[k + i];
            x_im -= factor[i] * im[k + i] - factor[count + i] * re[k + i];
        }
        re[k] = x_re / factor[0];
        im[k] = x_im / factor[0];
    }
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {

HWY_EXPORT(rotate_columns);
HWY_EXPORT(substitute_twice);

ShiftedGram::ShiftedGram(int size)
    : size_(size), generators_(8 * size_), factor_(size_ * (size_ + 1)), solution_(2 * size_)
{
}

bool ShiftedGram::factor(const cdouble* first_column, const cdouble* entering,
                         const cdouble* leaving, double loading)
{
    const double corner = first_column[0].real() + loading;
    if (!(corner > 0))
        return false;
    double* const a = generators_.data();
    double* const u = a + 2 * size_;
    double* const b = u + 2 * size_;
    double* const v = b + 2 * size_;
    const auto set = [this](double* vector, ptrdiff_t i, cdouble value) {
        vector[i] = value.real();
        vector[size_ + i] = value.imag();
    };
    set(a, 0, std::sqrt(corner));
    for (ptrdiff_t i = 1; i < size_; ++i) {
        set(a, i, first_column[i] / a[0]);
        set(b, i, first_column[i] / a[0]);
        set(u, i, entering[i]);
        set(v, i, leaving[i]);
    }
    // Each column of the factor is `a`, which then moves down a row. It does so by standing still
    // while the other three lose their first entry.
    double* column = std::copy_n(a, 2 * size_, factor_.data());
    for (ptrdiff_t k = 1; k < size_; ++k) {
        const ptrdiff_t count = size_ - k;
        const auto rotate = [&](double* other, double sign) {
            return HWY_DYNAMIC_DISPATCH(rotate_columns)(a, a + size_, other + k, other + size_ + k,
                                                        count, sign);
        };
        if (!rotate(u, +1) || !rotate(v, -1) || !rotate(b, -1))
            return false;
        column = std::copy_n(a + size_, count, std::copy_n(a, count, column));
    }
    return true;
}

void ShiftedGram::solve(cdouble* values)
{
    for (ptrdiff_t i = 0; i < size_; ++i) {
        solution_[i] = values[i].real();
        solution_[size_ + i] = values[i].imag();
    }
    HWY_DYNAMIC_DISPATCH(substitute_twice)
    (factor_.data(), size_, solution_.data(), &solution_[size_]);
    for (ptrdiff_t i = 0; i < size_; ++i)
        values[i] = {solution_[i], solution_[size_ + i]};
}

} // namespace gr::otfs::kernel
#endif
