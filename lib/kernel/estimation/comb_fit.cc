// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/comb_fit.h"
#include "kernel/core/integers.h"
#include "kernel/estimation/pilot_reader.h"

#include <Eigen/Cholesky>

namespace gr::otfs::kernel {

Frame with_comb_window(const Frame& frame, OptionReader& options)
{
    require_pilot(frame);
    Pilot pilot = frame.pilot();
    const int end = pilot.first_delay + pilot.taps;
    pilot.first_delay = options.whole("first_delay", pilot.first_delay, -limits::taps, 0);
    pilot.taps = options.whole("taps", end - pilot.first_delay, 1, limits::taps);
    require(pilot.comb_rows > pilot.taps, pilot.comb_rows, " pilots cannot measure ", pilot.taps,
            " taps and the noise: use more pilots than taps");
    return frame.with_pilot(pilot);
}

CombFit::CombFit(const Frame& frame) : cells(frame)
{
    const int M = frame.M();
    Pilot pilot = frame.pilot();
    pilot.period = 1;
    pilot.is_scrambled = false;
    const Frame slot(M, 1, frame.prefix(), frame.prefix_len(), pilot, frame.waveform());
    const std::vector<int>& rows = cells.rows();

    const std::unique_ptr<GridTransform> transform = slot.make_transform();
    std::vector<cfloat> sent = slot.pilot_grid();
    transform->to_slots(sent.data(), sent.data());
    std::vector<cfloat> heard(M);
    const auto respond = [&](Eigen::MatrixXcd& matrix, auto gain_at) {
        matrix.resize(static_cast<Eigen::Index>(rows.size()), pilot.taps);
        for (int d = 0; d < pilot.taps; ++d) {
            for (int l = 0; l < M; ++l)
                heard[l] = gain_at(l) * sent[modulo(l - pilot.first_delay - d, M)];
            transform->to_grid(heard.data(), heard.data());
            for (Eigen::Index j = 0; j < matrix.rows(); ++j)
                matrix(j, d) = heard[rows[j]];
        }
    };
    respond(response, [](int /*l*/) { return 1.0F; });
    respond(ramped, [M](int l) { return static_cast<float>(l - 0.5 * (M - 1)); });
    const Eigen::MatrixXcd adjoint = response.adjoint();
    inverse = Eigen::MatrixXcd(adjoint * response).ldlt().solve(adjoint);
}

} // namespace gr::otfs::kernel
