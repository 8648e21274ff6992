// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::bindings {

namespace {

const std::vector<kernel::Iteration>& history_of(const kernel::Detector& detector)
{
    static const std::vector<kernel::Iteration> none;
    const auto* iterative = dynamic_cast<const kernel::IterativeDetector*>(&detector);
    return iterative != nullptr ? iterative->history() : none;
}

} // namespace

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

FoundChannel::FoundChannel(const kernel::Estimate& estimate, const kernel::Frame& frame)
    : noise_var(estimate.noise_var), error_var(estimate.error_var),
      mean_doppler(estimate.mean_doppler), taps(estimate.taps)
{
    if (estimate.has_paths)
        paths = estimate.paths;
    if (paths || !taps.empty())
        return;
    // An estimator leaves out the empty ends of the window.
    const kernel::ChannelMatrix& channel = estimate.channel;
    const ptrdiff_t width = frame.pilot().taps;
    const ptrdiff_t own = channel.taps();
    const ptrdiff_t first = channel.first_delay() - frame.pilot().first_delay;
    require(first >= 0 && first + own <= width,
            "the estimate's taps lie outside the pilot's window");
    std::vector<cfloat> band(frame.length() * own);
    channel.get_taps(band.data());
    taps.resize(frame.length() * width);
    for (ptrdiff_t i = 0; i < frame.length(); ++i)
        std::copy_n(&band[i * own], own, &taps[i * width + first]);
}

py::dict FoundChannel::fields() const
{
    using namespace pybind11::literals;
    py::dict result("noise_var"_a = noise_var, "error_var"_a = error_var,
                    "mean_doppler"_a = mean_doppler);
    if (!paths) {
        result["taps"] = to_array(taps);
        return result;
    }
    py::list rows;
    for (const kernel::Path& path : *paths)
        rows.append(py::make_tuple(path.gain, path.delay, path.doppler));
    result["paths"] = rows;
    return result;
}

py::list fields_of(const std::vector<FoundChannel>& found)
{
    py::list all;
    for (const FoundChannel& one : found)
        all.append(one.fields());
    return all;
}

} // namespace gr::otfs::bindings
