// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/frame_detector.h>

namespace gr::otfs::kernel {

FrameDetector::FrameDetector(const LinkFormat& link)
    : link_(link), equalizer_(link.frame()), header_codec_(link),
      pilot_grid_(link.frame().pilot_grid()), known_grid_(pilot_grid_),
      equalized_(link.frame().cells()), no_precision_(link.frame().N())
{
}

FrameStatus FrameDetector::read_header(const cfloat* grid, const ChannelMatrix& channel,
                                       float noise_var)
{
    grid_ = nullptr;
    payload_detected_ = false;
    equalizer_.observe(grid, channel, noise_var);
    equalizer_.equalize(pilot_grid_.data(), 1);
    const int first = link_.header_rows().first * link_.frame().N();
    const std::optional<Header> header =
        header_codec_.decode(&equalizer_.estimates()[first], &equalizer_.precisions()[first]);
    if (!header)
        return FrameStatus::bad_header;
    header_ = *header;
    if (!header_.suits(link_))
        return FrameStatus::unsupported_header;
    try {
        grid_llrs_.resize(static_cast<size_t>(link_.frame().cells()) *
                          detector().constellation().bits_per_symbol());
    } catch (const std::invalid_argument&) {
        return FrameStatus::unsupported_header; // the link's detector refuses this constellation
    }
    grid_ = grid;
    channel_ = &channel;
    noise_var_ = noise_var;
    return FrameStatus::ok;
}

Detector& FrameDetector::detector()
{
    std::unique_ptr<Detector>& entry = detectors_[header_.mode.modulation];
    if (!entry) {
        Options options = link_.settings().detector_options;
        // A receiver cannot choose its channel, so it must not refuse one as too costly.
        if (link_.settings().detector == "map" || link_.settings().detector == "hybrid")
            options["prune"] = 1;
        entry = make_detector(link_.settings().detector, link_.payload_frame(),
                              Constellation::named(Constellation::names()[header_.mode.modulation]),
                              options);
    }
    return *entry;
}

const std::vector<float>& FrameDetector::first_pass_llrs()
{
    require(grid_ != nullptr, "no header has been read");
    const Constellation& constellation = detector().constellation();
    const int bits = constellation.bits_per_symbol();
    payload_llrs_.resize(static_cast<size_t>(link_.payload_cells()) * bits);
    float* llrs = payload_llrs_.data();
    const auto demap_rows = [&](int first_row, int end_row) {
        const ptrdiff_t first = ptrdiff_t{first_row} * link_.frame().N();
        const ptrdiff_t count = ptrdiff_t{end_row - first_row} * link_.frame().N();
        demap(constellation, equalizer_.estimates().data() + first,
              equalizer_.precisions().data() + first, nullptr, count, {llrs});
        llrs += count * bits;
    };
    const RowRange known = link_.payload_frame().known_rows();
    demap_rows(0, known.first);
    demap_rows(known.end(), link_.frame().M());
    payload_detected_ = false;
    return payload_llrs_;
}

const std::vector<float>& FrameDetector::detect_payload()
{
    noise_var_ += unexplained_by_header();
    return run_detector(nullptr);
}

/// The pilot cannot show what distorts the data alone, or the pilot alone, as clipping does. The
/// detectors on the graph explain such a misfit by wrong symbols unless they are told of it.
float FrameDetector::unexplained_by_header()
{
    encode_header();
    const int first = link_.header_rows().first * link_.frame().N();
    double found = 0;
    double expected = 0;
    for (int cell = first; cell < first + link_.header_cells(); ++cell) {
        found += std::norm(equalizer_.estimates()[cell] - known_grid_[cell]);
        expected += 1 / equalizer_.precisions()[cell];
    }
    // By chance, the sum over 320 cells is off by about 6 %.
    if (!(found > 2 * expected))
        return 0;
    const double excess = std::min((found - expected) / link_.header_cells(), 1.0);
    return static_cast<float>(excess * channel_->power());
}

const std::vector<float>& FrameDetector::detect_payload(const ChannelMatrix& channel,
                                                        float noise_var,
                                                        const std::vector<float>& priors)
{
    channel_ = &channel;
    noise_var_ = noise_var;
    run_detector(on_grid(priors));
    for (size_t i = 0; i < priors.size(); ++i)
        payload_llrs_[i] -= priors[i];
    return payload_llrs_;
}

void FrameDetector::soft_symbols(const std::vector<float>& llrs, cfloat* means, float* variances)
{
    encode_header();
    const float* grid_llrs = on_grid(llrs);
    const Constellation& constellation = detector().constellation();
    const Frame& frame = link_.payload_frame();
    const ptrdiff_t N = frame.N();
    std::copy(known_grid_.begin(), known_grid_.end(), means);
    for (int l = 0; l < frame.M(); ++l) {
        double sum = 0;
        if (!frame.known_rows().contains(l))
            sum = demap(constellation, grid_, no_precision_.data(),
                        grid_llrs + l * N * constellation.bits_per_symbol(), N,
                        {nullptr, means + l * N});
        std::fill_n(variances + l * N, N, static_cast<float>(sum / frame.N()));
    }
}

const float* FrameDetector::on_grid(const std::vector<float>& payload_llrs)
{
    require(grid_ != nullptr, "no header has been read");
    const ptrdiff_t row =
        ptrdiff_t{link_.frame().N()} * detector().constellation().bits_per_symbol();
    const RowRange known = link_.payload_frame().known_rows();
    require(payload_llrs.size() + known.count * row == grid_llrs_.size(),
            "the LLRs are not those of this frame's payload");
    grid_priors_.assign(payload_llrs.begin(), payload_llrs.end());
    grid_priors_.insert(grid_priors_.begin() + known.first * row, known.count * row, 0.0F);
    return grid_priors_.data();
}

void FrameDetector::encode_header()
{
    require(grid_ != nullptr, "no header has been read");
    const int first = link_.header_rows().first * link_.frame().N();
    header_codec_.encode(header_, &known_grid_[first]);
}

const std::vector<float>& FrameDetector::run_detector(const float* grid_priors)
{
    // What the truncated pulses leave is neither white nor Gaussian, and can be this strong in a
    // row.
    const float noise_var = std::max(noise_var_, 1e-4F * channel_->power());
    encode_header();
    detector().detect({grid_, *channel_, noise_var, grid_priors, known_grid_.data()},
                      {{grid_llrs_.data()}, equalized_.data()});
    payload_detected_ = true;
    return payload_of_grid_llrs();
}

const std::vector<float>& FrameDetector::payload_of_grid_llrs()
{
    const int bits = detector().constellation().bits_per_symbol();
    payload_llrs_.resize(static_cast<size_t>(link_.payload_cells()) * bits);
    link_.payload_frame().extract_data(grid_llrs_.data(), payload_llrs_.data(), bits);
    return payload_llrs_;
}

const std::vector<cfloat>& FrameDetector::equalized() const
{
    return payload_detected_ ? equalized_ : equalizer_.estimates();
}

} // namespace gr::otfs::kernel
