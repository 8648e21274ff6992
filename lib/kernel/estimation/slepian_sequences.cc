// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/slepian_sequences.h"

#include <gnuradio/otfs/kernel/core/common.h>

#include <Eigen/Eigenvalues>

namespace gr::otfs::kernel {
namespace {

/// The tridiagonal matrix that commutes with the covariance (Slepian, 1978), over N^2. It has the
/// same eigenvectors in the same order, and eigenvalues that lie well apart.
class CommutingMatrix
{
public:
    CommutingMatrix(int slots, double spread) : diagonal_(slots), beside_(slots - 1)
    {
        const double N = slots;
        for (int n = 0; n < slots; ++n)
            diagonal_[n] = std::pow((N - 1 - 2 * n) / (2 * N), 2) * std::cos(2 * pi * spread);
        for (int n = 1; n < slots; ++n)
            beside_[n - 1] = n * (N - n) / (2 * N * N);
        Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
        solver.computeFromTridiagonal(diagonal_, beside_, Eigen::EigenvaluesOnly);
        eigenvalues_ = solver.eigenvalues().reverse();
    }

    /// Each row of (T - eigenvalue) v = 0 gives the next value. That is stable from an end to the
    /// middle, where the sequence is largest. Even orders are symmetric, and odd ones
    /// antisymmetric.
    Eigen::VectorXd eigenvector(int order) const
    {
        constexpr double huge = 1e100;
        const Eigen::Index N = diagonal_.size();
        Eigen::VectorXd vector(N);
        vector[0] = 1;
        for (Eigen::Index n = 0; n < (N - 1) / 2; ++n) {
            const double earlier = n > 0 ? beside_[n - 1] * vector[n - 1] : 0;
            vector[n + 1] =
                ((eigenvalues_[order] - diagonal_[n]) * vector[n] - earlier) / beside_[n];
            if (std::abs(vector[n + 1]) > huge)
                vector.head(n + 2) /= huge;
        }
        vector.tail(N / 2) = (order % 2 == 0 ? 1 : -1) * vector.head(N / 2).reverse();
        return vector.normalized();
    }

private:
    Eigen::VectorXd diagonal_;
    Eigen::VectorXd beside_;
    Eigen::VectorXd eigenvalues_;
};

/// Long enough that a circular convolution is a linear one.
Eigen::Index transform_length(int slots)
{
    Eigen::Index length = 4;
    while (length < 2 * slots)
        length *= 2;
    return length;
}

} // namespace

SlepianSequences::SlepianSequences(int slots, double spread, double least_eigenvalue)
    : slots_(slots), spread_(spread), padded_(transform_length(slots)), eigenvalues_(slots),
      vectors_(slots, slots)
{
    fft_.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    const CommutingMatrix commuting(slots, spread);
    const Eigen::VectorXcd covariance = covariance_spectrum(0);
    int count = 0;
    for (; count < slots; ++count) {
        vectors_.col(count) = commuting.eigenvector(count);
        Eigen::VectorXcd spectrum = spectrum_of(vectors_.col(count));
        eigenvalues_[count] = vectors_.col(count).dot(convolved(covariance, spectrum));
        if (eigenvalues_[count] <= least_eigenvalue)
            break;
        spectra_.push_back(std::move(spectrum));
    }
    eigenvalues_.conservativeResize(count);
    vectors_.conservativeResize(slots, count);
}

Eigen::VectorXcd SlepianSequences::spectrum_of(const Eigen::VectorXd& values)
{
    padded_.setZero();
    padded_.head(values.size()) = values;
    Eigen::VectorXcd spectrum(padded_.size() / 2 + 1);
    fft_.fwd(spectrum.data(), padded_.data(), padded_.size());
    return spectrum;
}

/// The covariance is a Toeplitz matrix, so a product with it is a convolution.
Eigen::VectorXcd SlepianSequences::covariance_spectrum(double offset)
{
    Eigen::VectorXd by_lag(2 * slots_ - 1);
    for (int lag = 1 - slots_; lag < slots_; ++lag) {
        const double x = 2 * pi * spread_ * (lag + offset);
        by_lag[lag + slots_ - 1] = x == 0 ? 1 : std::sin(x) / x;
    }
    return spectrum_of(by_lag);
}

Eigen::VectorXd SlepianSequences::convolved(const Eigen::VectorXcd& first,
                                            const Eigen::VectorXcd& second)
{
    product_ = first.cwiseProduct(second);
    fft_.inv(padded_.data(), product_.data(), padded_.size());
    return padded_.segment(slots_ - 1, slots_);
}

Eigen::MatrixXd SlepianSequences::covariance_times_vectors(double offset)
{
    const Eigen::VectorXcd covariance = covariance_spectrum(offset);
    Eigen::MatrixXd products(slots_, vectors_.cols());
    for (Eigen::Index q = 0; q < products.cols(); ++q)
        products.col(q) = convolved(covariance, spectra_[q]);
    return products;
}

} // namespace gr::otfs::kernel
