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
    require(pilot.comb_rows > pilot.layers * pilot.taps, pilot.comb_rows, " pilots cannot measure ",
            pilot.layers * pilot.taps, " taps", pilot.layers > 1 ? " of all layers" : "",
            " and the noise: use more pilots than taps");
    return frame.with_pilot(pilot);
}

CombFit::CombFit(const Frame& frame)
    : cells(frame), centre(0.5 * (frame.M() - 1)), aperture(frame.M()),
      leak(frame.M() * frame.M() / 12.0)
{
    const int M = frame.M();
    Pilot pilot = frame.pilot();
    pilot.period = 1;
    pilot.is_scrambled = false;
    const Frame slot(M, 1, frame.prefix(), frame.prefix_len(), pilot, frame.waveform());
    const std::vector<int>& rows = cells.rows();

    const std::unique_ptr<GridTransform> transform = slot.make_transform();
    if (!frame.pilot_track().empty())
        measure_extent(slot, *transform);
    std::vector<cfloat> heard(M);
    const auto respond = [&](Eigen::MatrixXcd& matrix, auto gain_at) {
        matrix.resize(static_cast<Eigen::Index>(rows.size()), measured_taps(frame));
        for (int layer = 0; layer < pilot.layers; ++layer) {
            std::vector<cfloat> sent = slot.of_layer(layer).pilot_grid();
            transform->to_slots(sent.data(), sent.data());
            for (int d = 0; d < pilot.taps; ++d) {
                for (int l = 0; l < M; ++l)
                    heard[l] = gain_at(l) * sent[modulo(l - pilot.first_delay - d, M)];
                transform->to_grid(heard.data(), heard.data());
                for (Eigen::Index j = 0; j < matrix.rows(); ++j)
                    matrix(j, layer * pilot.taps + d) = heard[rows[j]];
            }
        }
    };
    respond(response, [](int /*l*/) { return 1.0F; });
    respond(ramped, [this](int l) { return static_cast<float>(l - centre); });
    const Eigen::MatrixXcd adjoint = response.adjoint();
    inverse = Eigen::MatrixXcd(adjoint * response).ldlt().solve(adjoint);
}

/// Chirps last a whole slot, as subcarriers do, but a single carrier's cells are instants.
void CombFit::measure_extent(const Frame& slot, GridTransform& transform)
{
    const int M = slot.M();
    const auto count = static_cast<double>(cells.rows().size());
    double mean_square = 0;
    centre = leak = 0;
    std::vector<cfloat> values(M);
    for (const int row : cells.rows()) {
        std::fill(values.begin(), values.end(), cfloat());
        values[row] = 1;
        transform.to_slots(values.data(), values.data());
        for (int l = 0; l < M; ++l) {
            centre += 1.0 * l * std::norm(values[l]) / count;
            mean_square += 1.0 * l * l * std::norm(values[l]) / count;
            values[l] *= static_cast<float>(l);
        }
        transform.to_grid(values.data(), values.data());
        for (const CellRun run : slot.data_runs())
            for (ptrdiff_t cell = run.first; cell < run.end(); ++cell)
                leak += std::norm(values[cell]) / count;
    }
    aperture = static_cast<int>(std::sqrt(12 * std::max(mean_square - centre * centre, 0.0) + 1));
}

} // namespace gr::otfs::kernel
