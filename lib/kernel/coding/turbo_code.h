// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/bit_selection.h"
#include "kernel/coding/trellis.h"
#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

/// The turbo code of 3GPP TS 36.212: segmentation (5.1.2), encoding (5.1.3.2) and rate matching
/// (5.1.4.1, with an unlimited buffer and one bit a symbol). It adds no CRC to the whole, so it
/// knows of a failure only when there are several blocks, each with its own.
///
/// Options: `iterations`, `early_stop`, `max_log` and `redundancy_version`.
class TurboCode : public Code
{
public:
    TurboCode(int k, int n, OptionReader& options);

    void encode(const uint8_t* bits, uint8_t* coded) override;
    bool decode(const float* llrs, uint8_t* bits, float* extrinsic) override;

private:
    struct Block {
        int size;
        int fillers;
        /// Its place in the mother word, which holds the whole output of one constituent encoder
        /// and then that of the other.
        int start;

        int constituent_length() const { return 2 * (size + 3); }
    };

    void segment();
    void match_rate(const Block& block, int length, int version);
    void decode_block(const Block& block, bool wants_extrinsic);
    void keep_extrinsic(const Block& block, int side);

    int iterations_;
    bool early_stop_;
    int crc_bits_ = 0;
    Trellis trellis_;
    std::vector<Block> blocks_;
    std::map<int, std::vector<int>> interleavers_;
    BitSelection selection_;
    Bcjr bcjr_;
    std::vector<uint8_t> block_bits_;
    std::vector<uint8_t> interleaved_bits_;
    std::vector<uint8_t> mother_bits_;
    std::vector<float> mother_llrs_;
    std::vector<float> mother_extrinsic_;
    std::vector<float> constituent_llrs_;
    /// What each constituent decoder last said of the block's bits, in their natural order.
    std::vector<float> messages_[2];
};

} // namespace gr::otfs::kernel
