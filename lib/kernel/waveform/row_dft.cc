// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/row_dft.h>

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>

namespace gr::otfs::kernel {

struct RowDft::Plans {
    Plans(int rows, int length)
        : size(ptrdiff_t{rows} * length), scale(1 / std::sqrt(static_cast<float>(length))),
          buffer(fftwf_alloc_complex(size))
    {
        if (buffer == nullptr)
            throw std::bad_alloc();
        const std::scoped_lock lock(gr::fft::planner::mutex());
        // FFTW_ESTIMATE picks the same algorithm in every run, so results repeat to the bit.
        const auto plan = [&](int sign) {
            return fftwf_plan_many_dft(1, &length, rows, buffer, nullptr, 1, length, buffer,
                                       nullptr, 1, length, sign, FFTW_ESTIMATE);
        };
        forward = plan(FFTW_FORWARD);
        inverse = plan(FFTW_BACKWARD);
    }

    ~Plans()
    {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        fftwf_destroy_plan(forward);
        fftwf_destroy_plan(inverse);
        fftwf_free(buffer);
    }

    Plans(const Plans&) = delete;
    Plans& operator=(const Plans&) = delete;

    void run(fftwf_plan plan, const cfloat* in, cfloat* out) const
    {
        auto* values = reinterpret_cast<cfloat*>(buffer);
        std::copy_n(in, size, values);
        fftwf_execute(plan);
        const float factor = scale;
        std::transform(values, values + size, out, [factor](cfloat x) { return x * factor; });
    }

    ptrdiff_t size;
    float scale;
    fftwf_complex* buffer;
    fftwf_plan forward;
    fftwf_plan inverse;
};

RowDft::RowDft(int rows, int length)
{
    require(rows >= 1 && length >= 1, "a DFT of ", rows, " rows of ", length, " values is empty");
    plans_ = std::make_unique<Plans>(rows, length);
}

RowDft::~RowDft() = default;

void RowDft::forward(const cfloat* in, cfloat* out)
{
    plans_->run(plans_->forward, in, out);
}

void RowDft::inverse(const cfloat* in, cfloat* out)
{
    plans_->run(plans_->inverse, in, out);
}

} // namespace gr::otfs::kernel
