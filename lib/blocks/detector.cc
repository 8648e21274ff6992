// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/detector.h>

#include "blocks/frame_info.h"
#include "blocks/grid_order.h"
#include "kernel/link/frame_detector.h"

namespace gr::otfs {

detector::sptr detector::make(const kernel::LinkFormat& link)
{
    require_one_layer(link);
    sptr block = gnuradio::make_block_sptr<detector>(link.payload_frame());
    block->link_detector_ = std::make_unique<kernel::FrameDetector>(link);
    return block;
}

detector::sptr detector::make(const kernel::Frame& frame, const std::string& name,
                              const kernel::Constellation& constellation,
                              const kernel::Options& options)
{
    std::unique_ptr<kernel::Detector> algorithm =
        kernel::make_detector(name, frame, constellation, options);
    sptr block = gnuradio::make_block_sptr<detector>(frame);
    block->bare_detector_ = std::move(algorithm);
    return block;
}

detector::detector(const kernel::Frame& frame)
    : frame_block("otfs_detector", complex_ports(2, 2),
                  io_signature::makev(1, 2, {sizeof(float), sizeof(gr_complex)}),
                  {"missing_tags", "bad_headers", "unsupported_headers"}),
      frame_(frame), estimate_(frame), grid_(frame.cells()), equalized_(frame.cells())
{
}

detector::~detector() = default;

void detector::note_tag(int port, const tag_t& tag)
{
    if (port != 1 || !pmt::eqv(tag.key, keys().channel))
        return;
    const pmt::pmt_t info = as_dictionary(tag.value);
    const double first_delay = number_in(info, keys().first_delay).value_or(0);
    const double taps = number_in(info, keys().taps).value_or(0);
    const double noise_var = number_in(info, keys().noise_var).value_or(-1);
    const bool usable = std::abs(first_delay) <= kernel::limits::taps && taps >= 1 &&
                        taps <= kernel::limits::taps && noise_var >= 0 && noise_var <= 1e36 &&
                        taps * frame_.cells() <= kernel::limits::band_entries;
    announced_ = usable ? Window{static_cast<int>(first_delay), static_cast<int>(taps)} : Window{};
    estimate_.noise_var = usable ? static_cast<float>(noise_var) : 0;
}

size_t detector::frame_items(int port, const pmt::pmt_t& /*info*/)
{
    if (port == 0)
        return grid_.size();
    window_ = announced_;
    if (window_.taps == 0)
        report("missing_tags", "skipped a channel that has no valid tag otfs_channel");
    return static_cast<size_t>(frame_.length()) * window_.taps;
}

void detector::process_frame()
{
    grid_from_stream(frame_, frame_data(0), grid_.data());
    estimate_.channel.set_taps(frame_data(1), window_.first_delay, window_.taps);
    // An estimator hands on the grid's dictionary with its own measurements. The emulator has none.
    const pmt::pmt_t& info = frame_info(pmt::is_null(frame_info(1)) ? 0 : 1);
    if (link_detector_)
        detect_link_frame(info);
    else
        detect_bare_frame(info);
}

void detector::detect_link_frame(pmt::pmt_t info)
{
    const kernel::Branch branch{grid_.data(), &estimate_};
    const kernel::FrameStatus status = link_detector_->read_header(&branch, 1);
    if (status != kernel::FrameStatus::ok) {
        count(counter_name(status));
        return;
    }
    info = pmt::dict_add(info, keys().header, pmt::from_uint64(link_detector_->header().pack()));
    const std::vector<float>& llrs = link_detector_->detect_payload();
    std::copy(llrs.begin(), llrs.end(), emit_frame<float>(0, llrs.size(), info));
    if (is_connected(1)) {
        const std::vector<gr_complex> symbols = link_detector_->payload_symbols();
        std::copy(symbols.begin(), symbols.end(), emit_frame(1, symbols.size(), info));
    }
}

void detector::detect_bare_frame(const pmt::pmt_t& info)
{
    const int bits = bare_detector_->constellation().bits_per_symbol();
    llrs_.resize(grid_.size() * bits);
    bare_detector_->detect({grid_.data(), estimate_.channel, estimate_.noise_var},
                           {{llrs_.data()}, equalized_.data()});
    const auto put_out = [&](int port, const auto* grid, int depth) {
        using Item = std::decay_t<decltype(*grid)>;
        Item* out = emit_frame<Item>(port, static_cast<size_t>(frame_.data_cells()) * depth, info);
        if (frame_.pilot().kind == kernel::PilotKind::none)
            grid_to_stream(frame_, grid, out, depth);
        else
            frame_.extract_data(grid, out, depth);
    };
    put_out(0, llrs_.data(), bits);
    if (is_connected(1))
        put_out(1, equalized_.data(), 1);
}

} // namespace gr::otfs
