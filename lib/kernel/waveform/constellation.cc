// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include "kernel/core/option_reader.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

namespace gr::otfs::kernel {
namespace {

/// One axis of TS 38.211's QAM: (1 - 2b0) * (2^(m-1) - (1 - 2b2) * (2^(m-2) - ...)).
float qam_level(int label, int bits, int first_bit)
{
    float level = 0;
    float step = 1;
    for (int bit = bits - 2 + first_bit; bit >= 0; bit -= 2) {
        const bool set = ((label >> (bits - 1 - bit)) & 1) != 0;
        level = set ? level - step : step - level;
        step *= 2;
    }
    return level;
}

template <int Bits>
void map_labels(const cfloat* points, const uint8_t* bits, cfloat* symbols, size_t count)
{
    for (size_t i = 0; i < count; ++i) {
        unsigned label = 0;
        for (int bit = 0; bit < Bits; ++bit)
            label = 2 * label + (*bits++ & 1U);
        // Unlike an assignment, this moves both parts at once.
        std::memcpy(symbols + i, points + label, sizeof(cfloat));
    }
}

} // namespace

Constellation::Constellation(std::vector<cfloat> points) : points_(std::move(points))
{
    while ((size_t{1} << bits_) < points_.size())
        ++bits_;
    require(bits_ >= 1 && bits_ <= max_bits && (size_t{1} << bits_) == points_.size(),
            "a constellation has ", points_.size(), " points: use a power of two from 2 to 256");
    double energy = 0;
    for (const cfloat point : points_)
        energy += std::norm(cdouble(point)) / static_cast<double>(points_.size());
    require(std::isfinite(energy) && energy > 0, "a constellation's mean energy is ", energy,
            ": use finite points that are not all zero");
    for (cfloat& point : points_)
        point = cfloat(cdouble(point) / std::sqrt(energy));

    parts_ = split_into_axes();
    if (parts_.empty()) {
        parts_ = {{std::vector<int>(bits_), points_}};
        std::iota(parts_[0].bits.begin(), parts_[0].bits.end(), 0);
    }
}

std::vector<Constellation::Part> Constellation::split_into_axes() const
{
    constexpr float tolerance = 1e-6F;
    std::vector<Part> axes(2);
    for (int bit = 0; bit < bits_; ++bit) {
        const size_t mask = size_t{1} << (bits_ - 1 - bit);
        bool moves_real = false;
        bool moves_imag = false;
        for (size_t label = 0; label < points_.size(); ++label) {
            const cfloat step = points_[label] - points_[label ^ mask];
            moves_real |= std::abs(step.real()) > tolerance;
            moves_imag |= std::abs(step.imag()) > tolerance;
        }
        if (moves_real && moves_imag)
            return {};
        axes[moves_real ? 0 : 1].bits.push_back(bit);
    }
    for (int axis = 0; axis < 2; ++axis) {
        Part& part = axes[axis];
        const int count = static_cast<int>(part.bits.size());
        if (count == 0)
            return {};
        for (int index = 0; index < 1 << count; ++index) {
            int label = 0;
            for (int i = 0; i < count; ++i)
                label |= ((index >> (count - 1 - i)) & 1) << (bits_ - 1 - part.bits[i]);
            const cfloat point = points_[label];
            part.points.push_back(axis == 0 ? cfloat(point.real(), 0) : cfloat(0, point.imag()));
        }
    }
    return axes;
}

const std::vector<std::string>& Constellation::names()
{
    static const std::vector<std::string> all = {"bpsk",  "qpsk",  "8psk",
                                                 "16qam", "64qam", "256qam"};
    return all;
}

[[maybe_unused]] const auto& made_at_load = Constellation::names();

Constellation Constellation::named(const std::string& name)
{
    if (name == "bpsk")
        return Constellation({cfloat(1), cfloat(-1)});
    if (name == "8psk") {
        std::vector<cfloat> points(8);
        for (int step = 0; step < 8; ++step)
            points[step ^ (step >> 1)] = cfloat(phasor(step / 8.0));
        return Constellation(points);
    }
    const int bits = name == "qpsk"     ? 2
                     : name == "16qam"  ? 4
                     : name == "64qam"  ? 6
                     : name == "256qam" ? 8
                                        : 0;
    require(bits != 0, "unknown constellation '", name, "': choose from ", joined(names()));
    std::vector<cfloat> points(size_t{1} << bits);
    for (int label = 0; label < 1 << bits; ++label)
        points[label] = {qam_level(label, bits, 0), qam_level(label, bits, 1)};
    return Constellation(points);
}

void Constellation::map(const uint8_t* bits, cfloat* symbols, size_t count) const
{
    // A label of known length is several times as fast to gather.
    static constexpr std::array mappers = {map_labels<1>, map_labels<2>, map_labels<3>,
                                           map_labels<4>, map_labels<5>, map_labels<6>,
                                           map_labels<7>, map_labels<8>};
    static_assert(mappers.size() == max_bits);
    mappers[bits_ - 1](points_.data(), bits, symbols, count);
}

} // namespace gr::otfs::kernel
