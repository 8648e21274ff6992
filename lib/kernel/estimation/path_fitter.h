// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/path.h>
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <memory>

namespace gr::otfs::kernel {

/// Where and how a PathFitter looks. Delays and Dopplers are in bins.
struct OTFS_API PathSearch {
    double max_delay = 0;
    double max_doppler = 0;
    int max_paths = 16;
    /// The chance that noise alone yields one more path. With 1, the search goes on to max_paths.
    double false_alarm = 0.01;
    /// Delays by the ideal sinc over the whole frame, in place of DelayFilter.
    bool ideal_delays = false;

    void check(const Frame& frame) const;
};

struct PathFit {
    /// In the order in which they were found.
    std::vector<Path> paths;
    /// The variance of what the paths leave unexplained.
    float noise_var = 0;
};

/// Fits paths with fractional delays and Dopplers to a received signal, given the sent one.
///
/// It takes the peak of the residual's ambiguity function as a new path, moves all paths together
/// to the least-squares optimum by Levenberg and Marquardt's method, cancels them, and repeats.
/// An instance serves one thread at a time.
class OTFS_API PathFitter
{
public:
    PathFitter(const Frame& frame, const PathSearch& search);
    ~PathFitter();
    PathFitter(const PathFitter&) = delete;
    PathFitter& operator=(const PathFitter&) = delete;

    /// Both signals have frame.length() samples, with silence before and after. Only `rows` of each
    /// slot of `received` are read. The result stays valid until the next call.
    const PathFit& fit(const cfloat* sent, const cfloat* received, RowRange rows);

private:
    class Work;
    std::unique_ptr<Work> work_;
};

} // namespace gr::otfs::kernel
