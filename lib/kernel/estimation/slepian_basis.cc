// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/slepian_basis.h"

#include <Eigen/Eigenvalues>

namespace gr::otfs::kernel {
namespace {

Functions rows_of(const Eigen::MatrixXd& matrix)
{
    Functions functions(matrix.rows(), matrix.cols());
    for (Eigen::Index q = 0; q < matrix.rows(); ++q)
        for (Eigen::Index n = 0; n < matrix.cols(); ++n)
            functions.values[q * functions.stride + n] = static_cast<float>(matrix(q, n));
    return functions;
}

} // namespace

SlepianSequences::SlepianSequences(int slots, double spread)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance(slots, spread, 0));
    eigenvalues = solver.eigenvalues();
    eigenvectors = solver.eigenvectors();
}

Eigen::MatrixXd SlepianSequences::covariance(int slots, double spread, double offset)
{
    Eigen::MatrixXd matrix(slots, slots);
    for (int m = 0; m < slots; ++m) {
        for (int n = 0; n < slots; ++n) {
            const double x = 2 * pi * spread * (n - m + offset);
            matrix(m, n) = x == 0 ? 1 : std::sin(x) / x;
        }
    }
    return matrix;
}

SlepianBasis::SlepianBasis(const ChannelMatrix& channel, double spread, double pilot_row)
{
    const int N = channel.frame().N();
    const double period = channel.frame().slot_period();
    const SlepianSequences all(N, spread);
    const Eigen::Index count = (all.eigenvalues.array() > 1e-6).count();
    const Eigen::VectorXd eigenvalues = all.eigenvalues.tail(count).reverse();
    const Eigen::MatrixXd strongest = all.eigenvectors.rightCols(count).rowwise().reverse();
    values = rows_of(strongest.transpose());
    powers = eigenvalues.cast<float>();

    // The Nystrom extension gives each vector between the pilots.
    const Eigen::MatrixXd extension =
        eigenvalues.cwiseInverse().asDiagonal() * strongest.transpose();
    const auto carried_to = [&](double row) -> Eigen::MatrixXd {
        return extension * SlepianSequences::covariance(N, spread, (row - pilot_row) / period);
    };
    Eigen::MatrixXd at_nodes(count, Eigen::Index{nodes} * N);
    for (int node = 0; node < nodes; ++node)
        at_nodes.middleCols(Eigen::Index{node} * N, N) = carried_to(channel.node_row(node, nodes));
    curves = rows_of(at_nodes);
    slopes = rows_of(carried_to(pilot_row + 0.5) - carried_to(pilot_row - 0.5));
}

} // namespace gr::otfs::kernel
