// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/fec_encoder.h>

#include <gnuradio/io_signature.h>

namespace gr::otfs {

fec_encoder::sptr fec_encoder::make(const std::string& code, int k, int n,
                                    const kernel::Options& options)
{
    return gnuradio::make_block_sptr<fec_encoder>(kernel::make_code(code, k, n, options));
}

fec_encoder::fec_encoder(std::unique_ptr<kernel::Code> code)
    : frame_block("otfs_fec_encoder", io_signature::make(1, 1, sizeof(uint8_t)),
                  io_signature::make(1, 1, sizeof(uint8_t))),
      code_(std::move(code))
{
}

size_t fec_encoder::frame_items(int /*port*/, const pmt::pmt_t& /*info*/)
{
    return code_->k();
}

void fec_encoder::process_frame()
{
    code_->encode(frame_data<uint8_t>(0), emit_frame<uint8_t>(0, code_->n(), frame_info(0)));
}

} // namespace gr::otfs
