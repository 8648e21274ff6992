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

SlepianBasis::SlepianBasis(const ChannelMatrix& channel, double spread, double pilot_row)
{
    const int N = channel.frame().N();
    const double period = channel.frame().slot_period();
    // Between the pilot in each slot (rows) and another row of each slot (columns).
    const auto covariance = [&](double row) {
        Eigen::MatrixXd matrix(N, N);
        for (int m = 0; m < N; ++m) {
            for (int n = 0; n < N; ++n) {
                const double x = 2 * pi * spread * (n - m + (row - pilot_row) / period);
                matrix(m, n) = x == 0 ? 1 : std::sin(x) / x;
            }
        }
        return matrix;
    };

    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance(pilot_row));
    const Eigen::Index count = (solver.eigenvalues().array() > 1e-6).count();
    const Eigen::VectorXd eigenvalues = solver.eigenvalues().tail(count).reverse();
    const Eigen::MatrixXd strongest = solver.eigenvectors().rightCols(count).rowwise().reverse();
    values = rows_of(strongest.transpose());
    powers = eigenvalues.cast<float>();

    // The Nystrom extension gives each vector between the pilots.
    const Eigen::MatrixXd extension =
        eigenvalues.cwiseInverse().asDiagonal() * strongest.transpose();
    const auto carried_to = [&](double row) -> Eigen::MatrixXd {
        return extension * covariance(row);
    };
    Eigen::MatrixXd at_nodes(count, Eigen::Index{nodes} * N);
    for (int node = 0; node < nodes; ++node)
        at_nodes.middleCols(Eigen::Index{node} * N, N) = carried_to(channel.node_row(node, nodes));
    curves = rows_of(at_nodes);
    slopes = rows_of(carried_to(pilot_row + 0.5) - carried_to(pilot_row - 0.5));
}

} // namespace gr::otfs::kernel
