// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dft.h"

#include <gnuradio/fft/fft.h>

namespace gr::otfs {
namespace {

// GNU Radio's FFT blocks load and save FFTW's wisdom under this mutex.
[[gnu::constructor]] void share_gnuradio_planner_mutex()
{
    kernel::share_fft_planner_mutex(gr::fft::planner::mutex());
}

} // namespace
} // namespace gr::otfs
