// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_block.h>
#include <gnuradio/otfs/kernel/code.h>

namespace gr::otfs {

/// From n LLRs, log P(1)/P(0), to k bits, one to a byte. The arguments are those of
/// kernel::make_code().
class OTFS_API fec_decoder : public frame_block
{
public:
    using sptr = std::shared_ptr<fec_decoder>;
    static sptr make(const std::string& code, int k, int n, const kernel::Options& options = {});
    explicit fec_decoder(std::unique_ptr<kernel::Code> code);

private:
    size_t frame_items(int port, const pmt::pmt_t& info) override;
    void process_frame() override;

    std::unique_ptr<kernel::Code> code_;
};

} // namespace gr::otfs
