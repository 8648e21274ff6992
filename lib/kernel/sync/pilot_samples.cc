// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/pilot_samples.h"

#include "kernel/waveform/comb_cells.h"

namespace gr::otfs::kernel {

PilotSamples::PilotSamples(const Frame& frame)
    : frame_(frame), rows_(std::max(frame.layers() * frame.pilot().taps, frame.pilot().comb_rows)),
      values_(static_cast<size_t>(rows_) * count())
{
    if (frame.pilot().kind == PilotKind::comb) {
        const CombCells cells(frame);
        dft_.emplace(1, frame.M());
        spectrum_.resize(frame.M());
        subcarriers_ = cells.rows();
        signs_ = cells.signs();
    }
}

double PilotSamples::cycles() const
{
    return are_subcarriers() ? 0 : 1.0 * frame_.pilot_doppler() / frame_.N();
}

int PilotSamples::start_of(int measurement) const
{
    const int row = are_subcarriers() ? 0 : frame_.pilot_rows().end() - rows();
    return frame_.lead() + frame_.time_of(row, frame_.slot_of_pilot(measurement));
}

void PilotSamples::read(const cfloat* samples, int measurements)
{
    for (int j = 0; j < measurements; ++j) {
        if (!dft_) {
            std::copy_n(samples + start_of(j), rows(), at(j));
            continue;
        }
        dft_->forward(samples + start_of(j), spectrum_.data());
        for (int i = 0; i < rows(); ++i)
            at(j)[i] = spectrum_[subcarriers_[i]] * signs_[i * count() + j];
    }
}

void PilotSamples::write(int measurement, cfloat* samples)
{
    cfloat* const first = samples + start_of(measurement);
    if (!dft_) {
        std::copy_n(at(measurement), rows(), first);
        return;
    }
    dft_->forward(first, spectrum_.data());
    for (int i = 0; i < rows(); ++i)
        spectrum_[subcarriers_[i]] = at(measurement)[i] * signs_[i * count() + measurement];
    dft_->inverse(spectrum_.data(), first);
}

} // namespace gr::otfs::kernel
