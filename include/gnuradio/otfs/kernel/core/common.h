// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/api.h>

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <sstream>
#include <stdexcept>

namespace gr::otfs::kernel {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

constexpr double pi = 3.14159265358979323846;

/// Sizes past which a kernel refuses its arguments.
namespace limits {
constexpr int delay_bins = 16384;
constexpr int doppler_bins = 1024;
constexpr int grid_cells = 1 << 20;
constexpr int taps = 512;
/// Taps times grid cells: the size of a frame's banded channel matrix.
constexpr int64_t band_entries = int64_t{1} << 26;
/// Samples times symbols: the size of the Wiener interpolator of an OFDM frame.
constexpr int64_t wiener_weights = int64_t{1} << 24;
constexpr int paths = 1024;
/// At one end of a link.
constexpr int antennas = 4;
/// Streams that are sent at once, each from an antenna of its own.
constexpr int layers = 2;
/// Samples and gains stay below this, so that sums of their squares fit a float.
constexpr float amplitude = 1e15F;
} // namespace limits

template <class... Parts>
std::string text_of(const Parts&... parts)
{
    std::ostringstream text;
    (text << ... << parts);
    return text.str();
}

/// Throws std::invalid_argument with the joined parts as its message, unless `condition` holds.
template <class... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition)
        throw std::invalid_argument(text_of(parts...));
}

/// exp(2j*pi*cycles), accurate however many whole cycles there are.
inline cdouble phasor(double cycles)
{
    return std::polar(1.0, 2 * pi * (cycles - std::floor(cycles)));
}

/// False for NaN, infinity and anything beyond limits::amplitude.
inline bool is_usable(cfloat value)
{
    return std::abs(value.real()) <= limits::amplitude &&
           std::abs(value.imag()) <= limits::amplitude;
}

/// Consecutive delay rows of a grid.
struct RowRange {
    int first = 0;
    int count = 0;

    int end() const { return first + count; }
    bool contains(int row) const { return row >= first && row < end(); }
};

/// SplitMix64 (Steele, Lea and Flood, 2014): the same numbers on every platform.
class SplitMix64
{
public:
    explicit SplitMix64(uint64_t seed) : state_(seed) {}

    uint64_t next()
    {
        uint64_t z = state_ += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    /// Uniform in [0, 1).
    double uniform() { return static_cast<double>(next() >> 11) * 0x1p-53; }

private:
    uint64_t state_;
};

} // namespace gr::otfs::kernel
