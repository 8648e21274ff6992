// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A radar for any known signal. Each instance serves one thread at a time. The echo starts at the
// instant at which the sent samples do. Values that are not usable (NaN, infinity) count as zero.
#include <gnuradio/otfs/kernel/core/common.h>

#include <memory>
#include <vector>

namespace gr::otfs::kernel {

/// A row-major map: row l is a delay of l samples, and column j a Doppler of j - max_doppler bins.
/// A Doppler bin is one cycle over the length of the signals.
struct MapShape {
    int max_delay = 0;
    int max_doppler = 0;

    int rows() const { return max_delay + 1; }
    int columns() const { return 2 * max_doppler + 1; }
    int cells() const { return rows() * columns(); }
};

/// Subtracts the least-squares fit of the sent signal at every delay up to max_delay, whole or not,
/// without Doppler: the direct path and whatever stands still.
class OTFS_API ClutterCanceller
{
public:
    ClutterCanceller(int length, int max_delay);
    ~ClutterCanceller();
    ClutterCanceller(const ClutterCanceller&) = delete;
    ClutterCanceller& operator=(const ClutterCanceller&) = delete;

    /// Each has `length` samples. `out` may be `echo`.
    void cancel(const cfloat* sent, const cfloat* echo, cfloat* out);

private:
    struct Work;
    std::unique_ptr<Work> work_;
};

/// The squared cross-ambiguity of an echo and the sent signal, under a Hann window in time.
///
/// It correlates short batches and transforms across them, which loses at most 0.9 dB at the
/// largest Doppler. A target of gain g in the middle of a cell gives |g|^2.
class OTFS_API RangeDopplerMap
{
public:
    RangeDopplerMap(int length, MapShape shape);
    ~RangeDopplerMap();
    RangeDopplerMap(const RangeDopplerMap&) = delete;
    RangeDopplerMap& operator=(const RangeDopplerMap&) = delete;

    /// Reads `length` samples of each signal, and writes shape.cells() finite powers.
    void compute(const cfloat* sent, const cfloat* echo, float* power);

private:
    struct Work;
    std::unique_ptr<Work> work_;
};

struct CfarSettings {
    /// The mean number of detections that noise alone yields in one cell.
    double false_alarm = 1e-6;
    /// The sample rate over the signal's bandwidth: a link's samples per symbol.
    double oversampling = 1;
    /// Whether a ClutterCanceller came first. Nothing is then reported at zero Doppler.
    bool clutter_removed = false;
};

struct RadarDetection {
    /// In samples, between the cells.
    double delay = 0;
    /// In bins, between the cells.
    double doppler = 0;
    /// Of the peak's cell, and the mean of the cells around it. Both are above zero.
    float power = 0;
    float noise = 0;
};

/// Finds the peaks of a RangeDopplerMap by cell averaging, at a constant false-alarm rate.
///
/// Strong peaks are left out of their neighbours' averages, and their sidelobes are not reported.
class OTFS_API CfarDetector
{
public:
    CfarDetector(MapShape shape, const CfarSettings& settings);
    ~CfarDetector();
    CfarDetector(const CfarDetector&) = delete;
    CfarDetector& operator=(const CfarDetector&) = delete;

    /// Reads shape.cells() powers. The strongest comes first; valid until the next call.
    const std::vector<RadarDetection>& detect(const float* power);

private:
    class Work;
    std::unique_ptr<Work> work_;
};

} // namespace gr::otfs::kernel
