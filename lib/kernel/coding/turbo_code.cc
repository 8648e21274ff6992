// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/turbo_code.h"

#include "kernel/coding/turbo_interleaver.h"

namespace gr::otfs::kernel {
namespace {

/// Makes up for max-log's overconfidence (Vogt and Finger, 2000).
constexpr float max_log_scale = 0.7F;
/// Iteration stops when the two decoders agree and no bit's LLR is smaller than this.
constexpr float settled_llr = 10;

/// The remainder of bits * D^24 by g_CRC24B.
uint32_t crc24b(const uint8_t* bits, int count)
{
    uint32_t rest = 0;
    for (int i = 0; i < count; ++i)
        rest = (rest << 1 & 0xFFFFFF) ^ (((rest >> 23 ^ bits[i]) & 1) * 0x800063);
    return rest;
}

/// Table 5.1.4-1 reverses the five bits of a column's number.
int permuted_column(int column)
{
    int reversed = 0;
    for (int bit = 0; bit < 5; ++bit)
        reversed |= (column >> bit & 1) << (4 - bit);
    return reversed;
}

} // namespace

TurboCode::TurboCode(int k, int n, OptionReader& options)
    : Code(k, n), iterations_(options.whole("iterations", 8, 1, 100)),
      early_stop_(options.whole("early_stop", 1, 0, 1) != 0), trellis_({{013, 015}, 013, ""})
{
    bcjr_.max_log = options.whole("max_log", 0, 0, 1) != 0;
    const int version = options.whole("redundancy_version", 0, 0, 3);
    segment();
    const int count = static_cast<int>(blocks_.size());
    require(n > k + count * crc_bits_, "the turbo code needs more than ", k + count * crc_bits_,
            " bits for k = ", k, ", but n is ", n, ": raise n or lower k");
    for (int r = 0; r < count; ++r)
        match_rate(blocks_[r], n / count + (r >= count - n % count ? 1 : 0), version);
}

void TurboCode::segment()
{
    crc_bits_ = k() > largest_turbo_block ? 24 : 0;
    const int count = (k() - 1) / (largest_turbo_block - crc_bits_) + 1;
    const int total = k() + count * crc_bits_;
    const int large = turbo_block_from((total - 1) / count + 1);
    const int small = turbo_block_below(large);
    const int spare = count * large - total;
    const int small_blocks = count > 1 ? spare / (large - small) : 0;
    int start = 0;
    for (int r = 0; r < count; ++r) {
        const Block block{r < small_blocks ? small : large,
                          r == 0 ? spare - small_blocks * (large - small) : 0, start};
        blocks_.push_back(block);
        start += 2 * block.constituent_length();
        if (interleavers_.count(block.size) == 0)
            interleavers_[block.size] = turbo_interleaver(block.size);
    }
    block_bits_.resize(large);
    interleaved_bits_.resize(large);
    mother_bits_.resize(start);
    mother_llrs_.resize(start);
}

void TurboCode::match_rate(const Block& block, int length, int version)
{
    const int rows = (block.size + 4 + 31) / 32;
    const int cells = 32 * rows;
    const int second = block.start + block.constituent_length();
    // Where entry i of a stream lies in the mother word, or -1 for a dummy or a filler.
    const auto source = [&](int stream, int i) {
        if (i < (stream < 2 ? block.fillers : 0))
            return -1;
        if (i < block.size)
            return stream < 2 ? block.start + 2 * i + stream : second + 2 * i + 1;
        const int tail = 3 * (i - block.size) + stream;
        return (tail < 6 ? block.start : second) + 2 * block.size + tail % 6;
    };
    std::vector<int> buffer;
    for (int i = 0; i < 3 * cells; ++i) {
        const int place = (rows * (24 * version + 2) + i) % (3 * cells);
        const int stream = place < cells ? 0 : 1 + (place - cells) % 2;
        const int read = place < cells ? place : (place - cells) / 2;
        const int written =
            (permuted_column(read / rows) + 32 * (read % rows) + stream / 2) % cells;
        if (const int found = source(stream, written - (cells - block.size - 4)); found >= 0)
            buffer.push_back(found);
    }
    for (int i = 0; i < length; ++i)
        selection_.sources.push_back(buffer[i % buffer.size()]);
}

void TurboCode::encode(const uint8_t* bits, uint8_t* coded)
{
    for (const Block& block : blocks_) {
        const int end = block.size - crc_bits_;
        std::fill_n(block_bits_.begin(), block.fillers, 0);
        std::copy_n(bits, end - block.fillers, block_bits_.begin() + block.fillers);
        bits += end - block.fillers;
        const uint32_t crc = crc_bits_ > 0 ? crc24b(block_bits_.data(), end) : 0;
        for (int i = 0; i < crc_bits_; ++i)
            block_bits_[end + i] = crc >> (23 - i) & 1;
        const std::vector<int>& order = interleavers_[block.size];
        for (int i = 0; i < block.size; ++i)
            interleaved_bits_[i] = block_bits_[order[i]];
        uint8_t* word = &mother_bits_[block.start];
        trellis_.encode(block_bits_.data(), block.size, word);
        trellis_.encode(interleaved_bits_.data(), block.size, word + block.constituent_length());
    }
    selection_.select(mother_bits_, coded);
}

bool TurboCode::decode(const float* llrs, uint8_t* bits, float* extrinsic)
{
    selection_.combine(llrs, mother_llrs_);
    if (extrinsic != nullptr)
        mother_extrinsic_.resize(mother_llrs_.size());
    bool intact = true;
    for (const Block& block : blocks_) {
        decode_block(block, extrinsic != nullptr);
        intact = intact && (crc_bits_ == 0 || crc24b(block_bits_.data(), block.size) == 0);
        bits = std::copy(block_bits_.begin() + block.fillers,
                         block_bits_.begin() + block.size - crc_bits_, bits);
    }
    if (extrinsic != nullptr)
        selection_.spread(llrs, mother_llrs_, mother_extrinsic_, extrinsic);
    return intact;
}

void TurboCode::decode_block(const Block& block, bool wants_extrinsic)
{
    const std::vector<int>& order = interleavers_[block.size];
    const ptrdiff_t length = block.constituent_length();
    const float scale = bcjr_.max_log ? max_log_scale : 1;
    float* received = &mother_llrs_[block.start];
    for (ptrdiff_t i = 0; i < block.fillers; ++i)
        received[2 * i] = -max_llr;
    for (std::vector<float>& message : messages_)
        message.assign(block.size, 0);

    int passes = 2 * iterations_;
    for (int pass = 0; pass < passes; ++pass) {
        const int side = pass % 2;
        const auto natural = [&](ptrdiff_t i) { return side == 0 ? i : order[i]; };
        constituent_llrs_.assign(received + side * length, received + (side + 1) * length);
        for (ptrdiff_t i = 0; i < block.size; ++i)
            constituent_llrs_[2 * i] = received[2 * natural(i)] + messages_[1 - side][natural(i)];
        bcjr_.run(trellis_, constituent_llrs_.data(), block.size, wants_extrinsic ? 0b11 : 0b01);

        int unsettled = 0;
        for (ptrdiff_t i = 0; i < block.size; ++i) {
            const float message = scale * bcjr_.columns[0][i];
            const float posterior = constituent_llrs_[2 * i] + message;
            const uint8_t bit = posterior > 0 ? 1 : 0;
            unsettled += static_cast<int>(std::abs(posterior) < settled_llr) +
                         (bit ^ block_bits_[natural(i)]);
            messages_[side][natural(i)] = message;
            block_bits_[natural(i)] = bit;
        }
        if (wants_extrinsic)
            keep_extrinsic(block, side);
        // The other decoder's parity LLRs lag behind, so it gets one more pass if they are wanted.
        if (early_stop_ && pass > 0 && unsettled == 0)
            passes = std::min(passes, pass + (wants_extrinsic ? 2 : 1));
    }
}

void TurboCode::keep_extrinsic(const Block& block, int side)
{
    float* constituent = &mother_extrinsic_[block.start + side * block.constituent_length()];
    for (int step = 0; step < block.size + trellis_.memory; ++step)
        for (int column = 0; column < 2; ++column)
            *constituent++ = bcjr_.columns[column][step];
    // A systematic bit is sent once, and both decoders speak of it.
    for (int i = 0; i < block.size; ++i)
        mother_extrinsic_[block.start + 2 * i] = messages_[0][i] + messages_[1][i];
}

} // namespace gr::otfs::kernel
