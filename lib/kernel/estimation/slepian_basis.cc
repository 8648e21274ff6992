// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/slepian_basis.h"

#include "kernel/estimation/slepian_sequences.h"

namespace gr::otfs::kernel {
namespace {

/// Writes each column into its function, at every `step`-th value from `first` on.
void set_values(Functions& functions, ptrdiff_t first, ptrdiff_t step,
                const Eigen::MatrixXd& columns)
{
    for (Eigen::Index q = 0; q < columns.cols(); ++q)
        for (Eigen::Index j = 0; j < columns.rows(); ++j)
            functions.values[q * functions.stride + first + j * step] =
                static_cast<float>(columns(j, q));
}

} // namespace

SlepianBasis::SlepianBasis(const ChannelMatrix& channel, double spread, const PilotReader& reader)
{
    const Frame& frame = channel.frame();
    const ptrdiff_t N = frame.N();
    const double middle = reader.centre_row();
    SlepianSequences sequences(frame.pilot_count(), spread, 1e-6);
    powers = sequences.eigenvalues().cast<float>();
    values = slopes = Functions(size(), frame.pilot_count());
    curves = Functions(size(), nodes * N);
    set_values(values, 0, 1, sequences.vectors());

    // The Nystrom extension gives each vector between the pilots.
    const auto carried_to = [&](double time) -> Eigen::MatrixXd {
        return sequences.covariance_times_vectors((time - middle) / frame.pilot_interval()) *
               sequences.eigenvalues().cwiseInverse().asDiagonal();
    };
    // The mean over an aperture T exceeds the value in its middle by T^2 / 24 of the curvature.
    const auto instant_at = [&, half = 0.5 * reader.aperture()](double time) -> Eigen::MatrixXd {
        if (half == 0)
            return carried_to(time);
        return (8 * carried_to(time) - carried_to(time - half) - carried_to(time + half)) / 6;
    };
    const int period = frame.pilot().period;
    for (int node = 0; node < nodes; ++node)
        for (int n = 0; n < period; ++n)
            set_values(curves, node * N + n, period,
                       instant_at(frame.time_of(0, n) + channel.node_row(node, nodes)));
    set_values(slopes, 0, 1, carried_to(middle + 0.5) - carried_to(middle - 0.5));
}

} // namespace gr::otfs::kernel
