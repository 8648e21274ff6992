// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/fec_decoder.h>

#include <gnuradio/io_signature.h>

namespace gr::otfs {

fec_decoder::sptr fec_decoder::make(const std::string& code, int k, int n,
                                    const kernel::Options& options)
{
    return gnuradio::make_block_sptr<fec_decoder>(kernel::make_code(code, k, n, options));
}

fec_decoder::fec_decoder(std::unique_ptr<kernel::Code> code)
    : frame_block("otfs_fec_decoder", io_signature::make(1, 1, sizeof(float)),
                  io_signature::make(1, 1, sizeof(uint8_t)), {"failed_words"}),
      code_(std::move(code))
{
}

size_t fec_decoder::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return code_->n();
}

void fec_decoder::process_frame()
{
    if (!code_->decode(frame_data<float>(0), emit_frame<uint8_t>(0, code_->k(), frame_info(0))))
        count("failed_words");
}

} // namespace gr::otfs
