// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/matched_filter_bound.h"

namespace gr::otfs::kernel {

MatchedFilterBound::MatchedFilterBound(const Frame& frame, const Constellation& constellation)
    : Detector(frame, constellation), equations_(frame), estimates_(frame.cells()),
      snrs_(frame.cells()), energies_(frame.N())
{
    require(frame.domain() == Domain::delay_doppler, "the matched-filter bound does not work on ",
            frame.waveform().name, ": use otfs");
}

void MatchedFilterBound::detect_data(const Observation& observation, const Detection& detection)
{
    equations_.observe(observation);
    equations_.match_grid(observation.known, estimates_.data());
    const int N = frame().N();
    for (int l = 0; l < frame().M(); ++l) {
        if (frame().known_rows().contains(l))
            continue;
        measure_energies(l);
        for (int k = 0; k < N; ++k) {
            const int cell = l * N + k;
            // A symbol that does not arrive must not be given away by the genie.
            const bool arrives = energies_[k] > 1e-12;
            estimates_[cell] = arrives ? observation.known[cell] +
                                             estimates_[cell] / static_cast<float>(energies_[k])
                                       : cfloat();
            snrs_[cell] = arrives ? static_cast<float>(energies_[k] / equations_.noise()) : 0;
        }
    }
    demap_data(estimates_.data(), snrs_.data(), observation.priors, detection.posteriors);
    if (detection.equalized != nullptr)
        std::copy(estimates_.begin(), estimates_.end(), detection.equalized);
    if (detection.precisions != nullptr)
        std::copy(snrs_.begin(), snrs_.end(), detection.precisions);
}

/// The received energy of each symbol in row l: the diagonal of H^H W H on the grid. Taps that
/// lie whole slots apart carry a symbol to the same row, and there they interfere.
void MatchedFilterBound::measure_energies(int l)
{
    const SlotArray& gram = equations_.gram();
    const int N = frame().N();
    for (int slots = 0; slots * frame().M() < gram.depth(); ++slots) {
        cdouble sum;
        for (int n = 0; n < N; ++n)
            sum += gram.get(l, n, slots * frame().M());
        if (slots == 0) {
            std::fill(energies_.begin(), energies_.end(), sum.real() / N);
            continue;
        }
        const double cycles = frame().guards_each_slot() ? 0 : -static_cast<double>(slots) / N;
        for (int k = 0; k < N; ++k)
            energies_[k] += 2 * (sum * phasor(cycles * k)).real() / N;
    }
}

} // namespace gr::otfs::kernel
