// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/noise_spectrum.h"

#include "kernel/core/simd/vector_ops.h"

#include <array>

namespace gr::otfs::kernel {
namespace {

/// The fourth difference. It weakens a Doppler of an eighth of the slot rate by 28 dB.
constexpr std::array<float, 5> high_pass = {1, -4, 6, -4, 1};
constexpr float high_pass_energy = 70;
constexpr int most_slots = 32;

size_t bins_for(int rows)
{
    size_t bins = 16;
    while (bins < static_cast<size_t>(rows))
        bins *= 2;
    return bins;
}

} // namespace

NoiseSpectrum::NoiseSpectrum(const Frame& frame)
    : pilots_(frame), slots_(std::min(pilots_.count(), most_slots)),
      powers_(bins_for(pilots_.rows())), dft_(slots_, static_cast<int>(powers_.size())),
      spectra_(slots_ * powers_.size())
{
    const int rows = pilots_.rows();
    const double gain = std::sqrt(2.0 * static_cast<double>(powers_.size()) / (rows + 1));
    for (int row = 0; row < rows; ++row)
        window_.push_back(static_cast<float>(gain * std::sin(pi * (row + 1) / (rows + 1))));
}

void NoiseSpectrum::find_spectra()
{
    const auto bins = static_cast<int>(powers_.size());
    const int rows = pilots_.rows();
    std::fill(spectra_.begin(), spectra_.end(), cfloat());
    for (int slot = 0; slot < slots_; ++slot) {
        cfloat* const spectrum = &spectra_[ptrdiff_t{slot} * bins];
        if (pilots_.are_subcarriers())
            for (int k = 0; k < bins; ++k)
                spectrum[k] = pilots_.at(slot)[(k * rows + bins / 2) / bins % rows];
        else
            apply_gains(pilots_.at(slot), window_.data(), spectrum, rows);
    }
    if (!pilots_.are_subcarriers())
        dft_.forward(spectra_.data(), spectra_.data());
}

float NoiseSpectrum::leakage(int distance) const
{
    // Three times the envelope of the sine window's spectrum, and a half within its main lobe.
    const float x =
        static_cast<float>(distance * pilots_.rows()) / static_cast<float>(powers_.size());
    const float fall = std::max(4 * x * x - 1, 1.0F);
    return std::min(3 / (fall * fall), 0.5F);
}

const std::vector<float>& NoiseSpectrum::measure(const cfloat* samples)
{
    std::fill(powers_.begin(), powers_.end(), 0.0F);
    const auto bins = static_cast<ptrdiff_t>(powers_.size());
    const ptrdiff_t outputs = slots_ - static_cast<ptrdiff_t>(high_pass.size()) + 1;
    if (outputs < 4)
        return powers_;
    pilots_.read(samples, slots_);
    find_spectra();

    // The filter's null follows the rotation that the pilot and the mean Doppler shift make.
    const cfloat step = correlation(spectra_.data(), &spectra_[bins], (slots_ - 1) * bins);
    const cfloat back = std::polar(1.0F, std::arg(step));
    std::array<cfloat, high_pass.size()> taps{};
    cfloat rotation = 1;
    for (ptrdiff_t tap = 1; tap < static_cast<ptrdiff_t>(high_pass.size()); ++tap) {
        rotation *= back;
        taps[tap] = high_pass[tap] * rotation;
    }
    for (ptrdiff_t slot = 0; slot < outputs; ++slot)
        for (ptrdiff_t tap = 1; tap < static_cast<ptrdiff_t>(high_pass.size()); ++tap)
            add_scaled(&spectra_[(slot + tap) * bins], taps[tap], &spectra_[slot * bins], bins);
    const float unit = 1 / (high_pass_energy * static_cast<float>(outputs));
    for (ptrdiff_t slot = 0; slot < outputs; ++slot) {
        for (ptrdiff_t k = 0; k < bins; ++k) {
            const cfloat value = spectra_[slot * bins + k];
            powers_[k] += (value.real() * value.real() + value.imag() * value.imag()) * unit;
        }
    }
    return powers_;
}

} // namespace gr::otfs::kernel
