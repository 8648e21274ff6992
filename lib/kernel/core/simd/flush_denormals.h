// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace gr::otfs::kernel {

/// Treats denormal floats as zero while it lives. Decaying recursions would otherwise slow down
/// many times over.
class FlushDenormals
{
public:
    FlushDenormals() : saved_(read()) { write(saved_ | flush_bits); }
    ~FlushDenormals() { write(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
#if defined(__SSE2__)
    static constexpr uint64_t flush_bits = 0x8040;
    static uint64_t read()
    {
        return _mm_getcsr();
    }
    static void write(uint64_t control)
    {
        _mm_setcsr(static_cast<unsigned>(control));
    }
#elif defined(__aarch64__)
    static constexpr uint64_t flush_bits = uint64_t{1} << 24;
    static uint64_t read()
    {
        uint64_t control;
        asm volatile("mrs %0, fpcr" : "=r"(control));
        return control;
    }
    static void write(uint64_t control)
    {
        asm volatile("msr fpcr, %0" : : "r"(control));
    }
#else
    static constexpr uint64_t flush_bits = 0;
    static uint64_t read()
    {
        return 0;
    }
    static void write(uint64_t) {}
#endif
    uint64_t saved_;
};

} // namespace gr::otfs::kernel
