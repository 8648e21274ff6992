// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/interleaver.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

namespace gr::otfs::kernel {

namespace {

/// -llr if `flip` is 1. On the bits, it needs neither a conversion nor a branch.
float flipped(float llr, uint32_t flip)
{
    uint32_t bits = 0;
    std::memcpy(&bits, &llr, sizeof bits);
    bits ^= flip << 31;
    std::memcpy(&llr, &bits, sizeof bits);
    return llr;
}

} // namespace

Interleaver::Interleaver(std::vector<int> sources) : sources_(std::move(sources))
{
    std::vector<bool> taken(sources_.size());
    for (const int source : sources_) {
        require(source >= 0 && source < length() && !taken[source], "the interleaver names bit ",
                source, ": give each of 0 to ", length() - 1, " once");
        taken[source] = true;
    }
}

Interleaver::Interleaver(int length, SplitMix64& random) : sources_(length)
{
    std::iota(sources_.begin(), sources_.end(), 0);
    for (int i = length - 1; i > 0; --i)
        std::swap(sources_[i], sources_[random.next() % (i + 1)]);
}

void Interleaver::deinterleave(const float* sent, float* coded) const
{
    for (const int source : sources_)
        coded[source] = *sent++;
}

Scrambler::Scrambler(int length, SplitMix64& random) : flips_(length)
{
    for (uint8_t& flip : flips_)
        flip = static_cast<uint8_t>(random.next() >> 63);
}

void Scrambler::scramble(uint8_t* bits) const
{
    std::transform(flips_.begin(), flips_.end(), bits, bits, std::bit_xor<uint8_t>());
}

void Scrambler::scramble(const float* llrs, float* out) const
{
    std::transform(llrs, llrs + flips_.size(), flips_.begin(), out, flipped);
}

} // namespace gr::otfs::kernel
