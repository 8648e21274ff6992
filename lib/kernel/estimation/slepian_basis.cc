// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/slepian_basis.h"

#include "kernel/estimation/slepian_sequences.h"

namespace gr::otfs::kernel {
namespace {

/// Writes each column into its function, from the value `first` on.
void set_values(Functions& functions, ptrdiff_t first, const Eigen::MatrixXd& columns)
{
    for (Eigen::Index q = 0; q < columns.cols(); ++q)
        Eigen::VectorXf::Map(&functions.values[q * functions.stride + first], columns.rows()) =
            columns.col(q).cast<float>();
}

} // namespace

SlepianBasis::SlepianBasis(const ChannelMatrix& channel, double spread, double pilot_row)
{
    const ptrdiff_t N = channel.frame().N();
    const double period = channel.frame().slot_period();
    SlepianSequences sequences(channel.frame().N(), spread, 1e-6);
    powers = sequences.eigenvalues().cast<float>();
    values = slopes = Functions(size(), N);
    curves = Functions(size(), nodes * N);
    set_values(values, 0, sequences.vectors());

    // The Nystrom extension gives each vector between the pilots.
    const auto carried_to = [&](double row) -> Eigen::MatrixXd {
        return sequences.covariance_times_vectors((row - pilot_row) / period) *
               sequences.eigenvalues().cwiseInverse().asDiagonal();
    };
    for (int node = 0; node < nodes; ++node)
        set_values(curves, node * N, carried_to(channel.node_row(node, nodes)));
    set_values(slopes, 0, carried_to(pilot_row + 0.5) - carried_to(pilot_row - 0.5));
}

} // namespace gr::otfs::kernel
