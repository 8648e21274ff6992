// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>
#include <unsupported/Eigen/FFT>

#include <vector>

namespace gr::otfs::kernel {

/// The Slepian (DPSS) sequences of a Doppler spread: the eigenvectors of the covariance
/// sinc(2*spread*(n - m)) of a tap between slots n and m. Each costs N log N for N slots.
class SlepianSequences
{
public:
    /// `spread` is in cycles a slot. Up to half a cycle, the strongest sequences come first. They
    /// end before the first whose eigenvalue is `least_eigenvalue` or less.
    SlepianSequences(int slots, double spread, double least_eigenvalue);

    const Eigen::VectorXd& eigenvalues() const { return eigenvalues_; }
    /// In columns.
    const Eigen::MatrixXd& vectors() const { return vectors_; }

    /// The covariance between the instants that lie `offset` slots after each slot's measurement
    /// and the measurements, times vectors().
    Eigen::MatrixXd covariance_times_vectors(double offset);

private:
    Eigen::VectorXcd spectrum_of(const Eigen::VectorXd& values);
    Eigen::VectorXcd covariance_spectrum(double offset);
    Eigen::VectorXd convolved(const Eigen::VectorXcd& first, const Eigen::VectorXcd& second);

    int slots_;
    double spread_;
    /// In double precision, since callers divide by small eigenvalues.
    Eigen::FFT<double> fft_;
    Eigen::VectorXd padded_;
    Eigen::VectorXcd product_;
    Eigen::VectorXd eigenvalues_;
    Eigen::MatrixXd vectors_;
    std::vector<Eigen::VectorXcd> spectra_;
};

} // namespace gr::otfs::kernel
