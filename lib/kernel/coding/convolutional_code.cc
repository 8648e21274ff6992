// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/convolutional_code.h"

#include "kernel/coding/viterbi.h"

namespace gr::otfs::kernel {
namespace {

const std::vector<unsigned> default_generators = {viterbi_generators[0], viterbi_generators[1]};

Polynomials checked(std::vector<unsigned> generators, unsigned feedback)
{
    unsigned taps = feedback;
    for (const unsigned generator : generators)
        taps |= generator;
    require(taps > 1, "the generators have no memory: make one of them 2 or more");
    const unsigned newest = 1U << (31 - __builtin_clz(taps));
    require(feedback == 0 || feedback >= newest, "the feedback 0o", std::oct, feedback,
            " is shorter than a generator: give it as many bits as the longest");
    return {std::move(generators), feedback == 0 ? newest : feedback, ""};
}

Polynomials read_polynomials(OptionReader& options)
{
    constexpr int largest = (2 << Polynomials::max_memory) - 1;
    std::vector<unsigned> generators;
    for (int j = 1; j <= Polynomials::max_outputs; ++j) {
        const int generator = options.whole("generator" + std::to_string(j), 0, 0, largest);
        if (generator == 0)
            break;
        generators.push_back(generator);
    }
    return checked(generators.empty() ? default_generators : generators,
                   options.whole("feedback", 0, 0, largest));
}

/// Empty if none is given.
std::string read_pattern(OptionReader& options)
{
    const double number = options.real("puncture", 1, 1, 0x1p53 - 1);
    std::string pattern;
    for (auto digits = static_cast<uint64_t>(number); digits > 1; digits /= 2)
        pattern.insert(pattern.begin(), digits % 2 != 0 ? '1' : '0');
    require(number == std::floor(number), "the option puncture is ", number,
            ": use a whole number");
    return pattern;
}

} // namespace

ConvolutionalCode::ConvolutionalCode(int k, int n, OptionReader& options)
    : ConvolutionalCode(k, n, read_polynomials(options), options)
{
}

ConvolutionalCode::ConvolutionalCode(int k, int n, OptionReader& options,
                                     std::vector<unsigned> generators, unsigned feedback)
    : ConvolutionalCode(k, n, checked(std::move(generators), feedback), options)
{
}

ConvolutionalCode::ConvolutionalCode(int k, int n, Polynomials polynomials, OptionReader& options)
    : Code(k, n), polynomials_(std::move(polynomials)), trellis_(polynomials_),
      has_viterbi_(polynomials_.generators == default_generators &&
                   polynomials_.feedback == 1U << viterbi_memory)
{
    bcjr_.max_log = options.whole("max_log", 0, 0, 1) != 0;
    if (!has_viterbi_)
        Bcjr::check_size(trellis_, k);
    mother_bits_.resize(static_cast<size_t>(k + trellis_.memory) * trellis_.outputs);
    mother_llrs_.resize(mother_bits_.size());
    if (const std::string pattern = read_pattern(options); !pattern.empty())
        select_bits({pattern});
    else if (has_viterbi_)
        select_bits({"11", "1110", "111001", "1110011001"});
    else
        select_bits({std::string(trellis_.outputs, '1')});
}

void ConvolutionalCode::select_bits(const std::vector<std::string>& patterns)
{
    std::vector<int> kept;
    for (const std::string& pattern : patterns) {
        polynomials_.puncture = pattern;
        kept.clear();
        for (size_t i = 0; i < mother_bits_.size(); ++i)
            if (pattern[i % pattern.size()] == '1')
                kept.push_back(static_cast<int>(i));
        if (kept.size() <= static_cast<size_t>(n()))
            break;
    }
    const auto count = static_cast<int64_t>(kept.size());
    require(count >= k(), "the pattern ", polynomials_.puncture, " keeps ", count,
            " bits for k = ", k(), ": puncture fewer");
    require(count <= n(), "the convolutional code needs at least ", count, " bits for k = ", k(),
            ", but n is ", n(), ": raise n or lower k");
    const int64_t whole_copies = n() / count * count;
    for (int64_t i = 0; i < n(); ++i)
        selection_.sources.push_back(
            kept[i < whole_copies ? i % count : (i - whole_copies) * count / (n() - whole_copies)]);
}

void ConvolutionalCode::encode(const uint8_t* bits, uint8_t* coded)
{
    trellis_.encode(bits, k(), mother_bits_.data());
    selection_.select(mother_bits_, coded);
}

bool ConvolutionalCode::decode(const float* llrs, uint8_t* bits, float* extrinsic)
{
    selection_.combine(llrs, mother_llrs_);
    if (has_viterbi_ && extrinsic == nullptr) {
        viterbi_decode(mother_llrs_.data(), k(), decisions_, bits);
        return true;
    }
    const int outputs = trellis_.outputs;
    bcjr_.run(trellis_, mother_llrs_.data(), k(), extrinsic != nullptr ? ~0U : 1U << outputs);
    std::transform(bcjr_.columns[outputs].begin(), bcjr_.columns[outputs].begin() + k(), bits,
                   [](float posterior) { return posterior > 0; });
    if (extrinsic != nullptr) {
        mother_extrinsic_.resize(mother_llrs_.size());
        for (int j = 0; j < outputs; ++j)
            for (int step = 0; step < k() + trellis_.memory; ++step)
                mother_extrinsic_[step * outputs + j] = bcjr_.columns[j][step];
        selection_.spread(llrs, mother_llrs_, mother_extrinsic_, extrinsic);
    }
    return true;
}

// Soft output takes the decoder from Viterbi's algorithm to the far slower BCJR.
bool ConvolutionalCode::decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                                       const std::function<bool()>& is_intact)
{
    decode(llrs, bits, nullptr);
    return is_intact() || Code::decode_checked(llrs, bits, extrinsic, is_intact);
}

std::optional<Polynomials> polynomials_of(const Code& code)
{
    const auto* convolutional = dynamic_cast<const ConvolutionalCode*>(&code);
    return convolutional != nullptr ? std::optional(convolutional->polynomials()) : std::nullopt;
}

} // namespace gr::otfs::kernel
