// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/coding/code.h>

#include "kernel/coding/ldpc_layers.h"
#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

/// The LDPC code of 5G NR (TS 38.212, 5.3.2) with the bit selection of 5.4.2.1 for redundancy
/// version 0. A long message is cut into code blocks, which get no CRC of their own.
class LdpcCode : public Code
{
public:
    LdpcCode(int k, int n, OptionReader& options);

    void encode(const uint8_t* bits, uint8_t* coded) override;
    bool decode(const float* llrs, uint8_t* bits, float* extrinsic) override;
    bool decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                        const std::function<bool()>& is_intact) override;

private:
    struct Settings {
        int base_graph;
        int iterations;
        bool early_stop;
        /// Iterations without progress before a block is given up, or 0 for never.
        int patience;

        static Settings from(OptionReader& options);
    };

    struct Block {
        int k;
        int n;
    };

    template <typename Visit>
    void for_each_run(Block block, Visit visit) const;

    void add_parity();
    bool decode_blocks(const float* llrs, uint8_t* bits, float* extrinsic, bool always_soft);
    bool decode_block(Block block, const float* llrs, uint8_t* bits, float* extrinsic,
                      bool always_soft);
    int distinct_bits(Block block) const;
    float fold(Block block, const float* llrs);
    bool converge(Block block, const float* llrs, float gain);
    bool converge_limited(Block block, const float* llrs, float marginal);
    bool suits_bytes(Block block) const;
    bool needs_exact_rule() const;
    void iterate();
    void read_bits(Block block, uint8_t* bits) const;
    void read_extrinsic(Block block, const float* llrs, float* extrinsic);

    Settings settings_;
    LdpcGraph graph_;
    LdpcLayers layers_;
    /// These hold Z values for each column.
    std::vector<uint8_t> word_;
    std::vector<int16_t> inputs_;
    std::vector<int16_t> beliefs_;
    /// For each of the distinct bits sent, the sum of its copies' LLRs.
    std::vector<float> folded_;
};

} // namespace gr::otfs::kernel
