// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::bindings {

namespace {

const std::vector<kernel::Iteration> no_history;

const std::vector<kernel::Iteration>& history_of(const kernel::Detector& detector)
{
    const auto* iterative = dynamic_cast<const kernel::IterativeDetector*>(&detector);
    return iterative != nullptr ? iterative->history() : no_history;
}

} // namespace

Frames::Frames(const kernel::Frame& frame, const Array<cfloat>& grids, const Channels& channels,
               const Array<int64_t>& indices, const Array<float>& noise_vars, int antennas)
    : antennas_(antennas), layers_(frame.layers()), cells_(frame.at_antenna().cells()),
      grids_(grids.data()), indices_(indices.data()), noise_vars_(noise_vars.data())
{
    require(antennas >= 1 && antennas <= 64, "there are ", antennas, " antennas: use 1 to 64");
    count_ = batch_size(grids, cells_ * antennas);
    require(noise_vars.size() == count_ * antennas && indices.size() == noise_vars.size() * layers_,
            "the channels or variances do not match the grids");
    loaders_ = std::vector(static_cast<size_t>(antennas) * layers_, ChannelLoader(channels));
}

std::vector<kernel::Branch> Frames::with_true_channels(py::ssize_t i,
                                                       std::vector<kernel::Estimate>& room)
{
    std::vector<kernel::Branch> branches;
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        const py::ssize_t entry = i * antennas_ + antenna;
        kernel::Estimate& truth = room.at(antenna);
        for (int layer = 0; layer < layers_; ++layer)
            loaders_[antenna * layers_ + layer].load(indices_[entry * layers_ + layer],
                                                     truth.layer(layer));
        truth.noise_var = noise_vars_[entry];
        branches.push_back({grid(i, antenna), &truth});
    }
    return branches;
}

Detections::Detections(const kernel::Detector& detector, py::ssize_t frames, bool with_precisions)
    : detector_(detector), cells_(detector.frame().cells()),
      bits_(detector.constellation().bits_per_symbol()), llrs_(frames * cells_ * bits_),
      means_(frames * cells_), decisions_(frames * cells_), equalized_(frames * cells_),
      precisions_(with_precisions ? frames * cells_ : 0),
      history_(std::vector<py::ssize_t>{frames,
                                        static_cast<py::ssize_t>(history_of(detector).size()), 2}),
      all_{{llrs_.mutable_data(), means_.mutable_data(), decisions_.mutable_data()},
           equalized_.mutable_data(),
           with_precisions ? precisions_.mutable_data() : nullptr},
      progress_(history_.mutable_data())
{
    std::fill_n(precisions_.mutable_data(), precisions_.size(), 0.0F);
}

kernel::Detection Detections::of(py::ssize_t frame) const
{
    const py::ssize_t first = frame * cells_;
    return {all_.posteriors.advanced(first, bits_), all_.equalized + first,
            all_.precisions != nullptr ? all_.precisions + first : nullptr};
}

void Detections::record_history(py::ssize_t frame)
{
    const std::vector<kernel::Iteration>& history = history_of(detector_);
    float* out = progress_ + 2 * frame * history.size();
    for (const kernel::Iteration& iteration : history) {
        *out++ = static_cast<float>(iteration.variance);
        *out++ = static_cast<float>(iteration.effective_snr);
    }
}

py::tuple Detections::arrays() const
{
    return py::make_tuple(decisions_, llrs_, means_, equalized_, precisions_, history_);
}

Estimates::Estimates(const kernel::Frame& frame, py::ssize_t count) : frame_(frame), count_(count)
{
}

void Estimates::append(const kernel::Estimate& estimate)
{
    numbers_.insert(numbers_.end(),
                    {estimate.noise_var, estimate.error_var, estimate.mean_doppler});
    if (estimate.has_paths) {
        auto& paths = paths_.emplace_back();
        for (const kernel::Path& path : estimate.paths)
            paths.emplace_back(path.gain, path.delay, path.doppler);
        return;
    }
    for (int layer = 0; layer < frame_.layers(); ++layer)
        append_taps(estimate, layer);
}

void Estimates::append_taps(const kernel::Estimate& estimate, int layer)
{
    const kernel::ChannelMatrix& channel = estimate.layer(layer);
    const ptrdiff_t length = frame_.length();
    const ptrdiff_t width = frame_.pilot().taps;
    const ptrdiff_t own = channel.taps();
    const ptrdiff_t first = channel.first_delay() - frame_.pilot().first_delay;
    require(first >= 0 && first + own <= width,
            "the estimate's taps lie outside the pilot's window");
    taps_->reserve(count_ * frame_.layers() * length * width);
    if (static_cast<ptrdiff_t>(estimate.taps.size()) == length * width) {
        taps_->insert(taps_->end(), estimate.taps.begin(), estimate.taps.end());
        return;
    }
    taps_->resize(taps_->size() + length * width);
    cfloat* const out = taps_->data() + taps_->size() - length * width;
    if (own == width) {
        channel.get_taps(out);
    } else {
        // The estimator has left out the empty ends of the window.
        band_.resize(length * own);
        channel.get_taps(band_.data());
        for (ptrdiff_t i = 0; i < length; ++i)
            std::copy_n(&band_[i * own], own, out + i * width + first);
    }
}

py::tuple Estimates::arrays() const
{
    using Owner = decltype(taps_);
    const py::capsule owner(new Owner(taps_), [](void* held) { delete static_cast<Owner*>(held); });
    const Array<cfloat> taps(static_cast<py::ssize_t>(taps_->size()), taps_->data(), owner);
    return py::make_tuple(to_array(numbers_), paths_, taps);
}

} // namespace gr::otfs::bindings
