// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/band_solver.h>
#include <gnuradio/otfs/kernel/constellation.h>
#include <gnuradio/otfs/kernel/normal_equations.h>

namespace gr::otfs::kernel {

/// Equalises and demaps CP-OFDM. A grid is X[m * N + n], with subcarrier m and symbol n.
///
/// Between subcarriers the channel is nearly a cyclic band, so the solver of the OTFS detectors
/// serves here too. What lies outside the band, or comes from another symbol, counts as noise.
class OTFS_API OfdmDetector
{
public:
    /// `timing` has a cyclic prefix at each slot. A `joint` detector is the LMMSE equaliser over
    /// `neighbours` subcarriers on each side, and the other has one tap. `pilots` is a grid that is
    /// zero where there are data.
    OfdmDetector(const Frame& timing, Constellation constellation, bool joint, int neighbours,
                 std::vector<cfloat> pilots);

    const Frame& timing() const { return timing_; }
    const Constellation& constellation() const { return constellation_; }

    void set_channel(const ChannelMatrix& channel);

    /// `priors` holds LLRs, or is null. At a pilot the LLRs are zero and the symbol is the pilot.
    void detect(const cfloat* grid, float noise_var, const float* priors, const DemapOutputs& out);

    /// The last grid of extrinsic estimates, each its symbol plus noise.
    const std::vector<cfloat>& estimates() const { return estimates_; }
    /// 1 / the variance of that noise.
    const std::vector<float>& precisions() const { return precisions_; }

private:
    template <class Visit>
    void for_each_coupling(Visit visit) const;
    void set_priors(const float* priors);
    void equalize_one_tap();
    void equalize_jointly();

    Frame timing_;
    Constellation constellation_;
    bool joint_;
    int offsets_;
    int first_offset_;
    std::vector<cfloat> pilots_;
    RowDft dft_;
    RowDft slot_dft_;
    /// The channel between subcarriers, scaled so that priors and noise have unit variance.
    ChannelMatrix whitened_;
    NormalEquations equations_;
    BandSolver solver_;
    float power_ = 0;
    /// [(j * N + n) * M + m]: from subcarrier m to m + first_offset_ + j, in symbol n.
    std::vector<cfloat> couplings_;
    /// For each symbol, the interference that the couplings leave out, and that plus the noise.
    std::vector<float> leftover_;
    std::vector<float> noise_;
    std::vector<cfloat> spectra_;
    std::vector<cfloat> band_;
    std::vector<cfloat> prior_means_;
    std::vector<float> prior_vars_;
    std::vector<float> spreads_;
    std::vector<cfloat> residual_;
    std::vector<cfloat> estimates_;
    std::vector<float> precisions_;
};

} // namespace gr::otfs::kernel
