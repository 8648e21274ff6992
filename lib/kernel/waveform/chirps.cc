// SPDX-License-Identifier: GPL-3.0-or-later
// AFDM (Bemani, Ksairi and Kountouris, 2023) and OCDM (Ouyang and Zhao, 2016).
#include "kernel/core/dft.h"
#include "kernel/waveform/waveforms.h"

namespace gr::otfs::kernel {

namespace {

/// The discrete affine Fourier transform:
/// s[l + n*M] = sum_m X[m, n] * exp(2j*pi*(c1*l^2 + c2*m^2 + l*m/M + offset)) / sqrt(M)
class AffineFourierTransform : public GridTransform
{
public:
    /// c1 is chirp_rate / (2*M), and `offset` is in cycles.
    AffineFourierTransform(int M, int N, int chirp_rate, double c2, double offset = 0)
        : N_(N), dft_(M, N), sample_chirp_(M), cell_chirp_(M)
    {
        for (int64_t i = 0; i < M; ++i) {
            const auto half_steps = static_cast<double>(chirp_rate * i * i % (int64_t{2} * M));
            sample_chirp_[i] = cfloat(phasor(0.5 * half_steps / M + offset));
            cell_chirp_[i] = cfloat(phasor(c2 * static_cast<double>(i * i)));
        }
    }

    void to_slots(const cfloat* grid, cfloat* slots) override
    {
        rotate_rows(grid, cell_chirp_, 1, slots);
        dft_.inverse(slots, slots);
        rotate_rows(slots, sample_chirp_, 1, slots);
    }

    void to_grid(const cfloat* slots, cfloat* grid) override
    {
        rotate_rows(slots, sample_chirp_, -1, grid);
        dft_.forward(grid, grid);
        rotate_rows(grid, cell_chirp_, -1, grid);
    }

private:
    void rotate_rows(const cfloat* in, const std::vector<cfloat>& chirp, float direction,
                     cfloat* out) const
    {
        for (const cfloat value : chirp) {
            const cfloat rotation(value.real(), direction * value.imag());
            for (int n = 0; n < N_; ++n)
                *out++ = *in++ * rotation;
        }
    }

    int N_;
    ColumnDft dft_;
    std::vector<cfloat> sample_chirp_;
    std::vector<cfloat> cell_chirp_;
};

/// Only then do the chirps repeat after a slot, so that a cyclic prefix continues them.
void require_periodic(const char* name, int M, int chirp_rate)
{
    require(M % 2 == 0 || chirp_rate % 2 == 0, "M is ", M, ", but the chirps of ", name,
            " repeat only with an even one: use ", M + 1);
}

} // namespace

Waveform afdm_waveform(OptionReader& options)
{
    const int chirp_rate = options.whole("chirp_rate", 3, 1, limits::delay_bins);
    // Full diversity needs a c2 that is irrational.
    const double c2 = options.real("c2", std::sqrt(2.0) - 1, -1, 1);
    return {"afdm", Domain::spread, [=](int M, int N) {
                require_periodic("afdm", M, chirp_rate);
                require(chirp_rate % M != 0, "chirp_rate is ", chirp_rate,
                        ", with which a slot of ", M,
                        " samples holds plain subcarriers: use one that is below M");
                return std::make_unique<AffineFourierTransform>(M, N, chirp_rate, c2);
            }};
}

/// The inverse discrete Fresnel transform, with the kernel exp(j*pi/4 - j*pi*(l - m)^2/M).
Waveform ocdm_waveform(OptionReader& /*options*/)
{
    return {"ocdm", Domain::spread, [](int M, int N) {
                require_periodic("ocdm", M, -1);
                return std::make_unique<AffineFourierTransform>(M, N, -1, -0.5 / M, 0.125);
            }};
}

} // namespace gr::otfs::kernel
