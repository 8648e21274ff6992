// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"

#include "kernel/core/fork_guard.h"
#include "kernel/core/simd/vector_ops.h"

#include <fftw3.h>

#include <algorithm>
#include <atomic>
#include <cstring>

namespace gr::otfs::kernel {

namespace {

std::atomic<std::mutex*> shared_planner_mutex{nullptr};

class PlannerLock
{
public:
    PlannerLock()
    {
        if (std::mutex* const mutex = shared_planner_mutex)
            lock_ = std::unique_lock(*mutex);
    }

private:
    /// For FFTW's own lock too.
    ForkGuard guard_;
    std::unique_lock<std::mutex> lock_;
};

// When the library is loaded, since FFTW cannot start to lock while a thread is planning.
[[gnu::constructor]] void make_planner_thread_safe()
{
    // As GNU Radio does before its first plan. Otherwise each refuses the wisdom that the other
    // saves.
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
}

void transpose(const cfloat* in, ptrdiff_t rows, ptrdiff_t columns, cfloat* out)
{
    for (ptrdiff_t row = 0; row < rows; ++row)
        for (ptrdiff_t column = 0; column < columns; ++column)
            std::memcpy(out + column * rows + row, in + row * columns + column, sizeof(cfloat));
}

/// The rows to transform at once: few enough that the result is still in the cache to be scaled.
int rows_in_a_batch(int rows, int length)
{
    constexpr int most_values = 512;
    int batch = std::clamp(most_values / length, 1, rows);
    while (rows % batch != 0)
        --batch;
    return batch;
}

} // namespace

struct RowDft::Plans {
    using Buffer = std::unique_ptr<fftwf_complex[], decltype(&fftwf_free)>;

    Plans(int rows, int length)
        : batches(rows / rows_in_a_batch(rows, length)), size(ptrdiff_t{rows / batches} * length),
          scale(1 / std::sqrt(static_cast<float>(length))),
          input(fftwf_alloc_complex(size), fftwf_free),
          output(fftwf_alloc_complex(size), fftwf_free)
    {
        if (!input || !output)
            throw std::bad_alloc();
        const PlannerLock lock;
        // FFTW_ESTIMATE picks the same algorithm in every run, so results repeat to the bit.
        const auto plan = [&](int sign) {
            return fftwf_plan_many_dft(1, &length, rows / batches, input.get(), nullptr, 1, length,
                                       output.get(), nullptr, 1, length, sign,
                                       FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
        };
        forward = plan(FFTW_FORWARD);
        inverse = plan(FFTW_BACKWARD);
    }

    ~Plans()
    {
        const PlannerLock lock;
        fftwf_destroy_plan(forward);
        fftwf_destroy_plan(inverse);
    }

    Plans(const Plans&) = delete;
    Plans& operator=(const Plans&) = delete;

    void run(fftwf_plan plan, const cfloat* in, cfloat* out, bool scales) const
    {
        for (int batch = 0; batch < batches; ++batch)
            run_batch(plan, in + batch * size, out + batch * size, scales);
    }

    /// FFTW can use the caller's arrays, and leaves the input alone, if they are aligned as the
    /// plan's were.
    void run_batch(fftwf_plan plan, const cfloat* in, cfloat* out, bool scales) const
    {
        const auto is_aligned = [this](const cfloat* values) {
            return fftwf_alignment_of(reinterpret_cast<float*>(const_cast<cfloat*>(values))) ==
                   alignment;
        };
        auto* const from =
            is_aligned(in) ? const_cast<cfloat*>(in) : reinterpret_cast<cfloat*>(input.get());
        auto* const to = !scales && is_aligned(out) ? out : reinterpret_cast<cfloat*>(output.get());
        if (from != in)
            std::copy_n(in, size, from);
        fftwf_execute_dft(plan, reinterpret_cast<fftwf_complex*>(from),
                          reinterpret_cast<fftwf_complex*>(to));
        if (to != out)
            scale_samples(to, scales ? scale : 1, out, size);
    }

    int batches;
    /// Of one batch.
    ptrdiff_t size;
    float scale;
    Buffer input;
    Buffer output;
    int alignment = fftwf_alignment_of(reinterpret_cast<float*>(input.get()));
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
    plans_->run(plans_->forward, in, out, true);
}

void RowDft::inverse(const cfloat* in, cfloat* out)
{
    plans_->run(plans_->inverse, in, out, true);
}

void RowDft::forward_unscaled(const cfloat* in, cfloat* out)
{
    plans_->run(plans_->forward, in, out, false);
}

void RowDft::inverse_unscaled(const cfloat* in, cfloat* out)
{
    plans_->run(plans_->inverse, in, out, false);
}

ColumnDft::ColumnDft(int length, int columns)
    : length_(length), columns_(columns), dft_(columns, length),
      transposed_(static_cast<size_t>(length) * columns)
{
}

void ColumnDft::run(void (RowDft::*direction)(const cfloat*, cfloat*), const cfloat* in,
                    cfloat* out)
{
    transpose(in, length_, columns_, transposed_.data());
    (dft_.*direction)(transposed_.data(), transposed_.data());
    transpose(transposed_.data(), columns_, length_, out);
}

void share_fft_planner_mutex(std::mutex& mutex)
{
    hold_during_fork(mutex);
    shared_planner_mutex = &mutex;
}

} // namespace gr::otfs::kernel
