// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "kernel/detection/lmmse_equalizer.h"
#include "kernel/detection/matched_filter_bound.h"

namespace gr::otfs::bindings {

namespace {

/// The arguments are as for Frames. The weights have an entry for each antenna too.
py::tuple detect(SharedDetector& shared, const Array<cfloat>& grids, const Channels& channels,
                 const Array<int64_t>& indices, const Array<float>& noise_vars,
                 const std::optional<Array<float>>& priors,
                 const std::optional<Array<cfloat>>& known,
                 const std::optional<Array<float>>& weights, int antennas, bool with_precisions)
{
    const kernel::Frame& frame = shared->detector->frame();
    const py::ssize_t cells = frame.cells();
    const py::ssize_t bits = cells * shared->detector->constellation().bits_per_symbol();
    Frames frames(frame, grids, channels, indices, noise_vars, antennas);
    const py::ssize_t count = frames.count();
    const py::ssize_t length = frame.at_antenna().length();
    require((!priors || priors->size() == count * bits) &&
                (!known || known->size() == count * cells) &&
                (!weights || weights->size() == count * antennas * length),
            "the priors, known symbols or weights do not match the grids");
    Detections found(*shared->detector, count, with_precisions);
    shared.use([&](BatchDetector& batch) {
        batch.make_room(antennas);
        std::vector<kernel::Antenna> heard;
        const float* next_weights = weights ? weights->data() : nullptr;
        for (py::ssize_t i = 0; i < count; ++i) {
            heard.clear();
            for (const kernel::Branch& branch : frames.with_true_channels(i, batch.channels)) {
                heard.emplace_back(branch.antenna()).weights = next_weights;
                next_weights += weights ? length : 0;
            }
            batch.detector->detect(
                kernel::Observation::of(heard, priors ? priors->data() + i * bits : nullptr,
                                        known ? known->data() + i * cells : nullptr),
                found.of(i));
            found.record_history(i);
        }
    });
    return found.arrays();
}

/// The equaliser on a channel in the form that only estimators make, so that it can be checked.
/// `curves` is (taps, nodes, N). Gives the estimates, their precisions and the channel's power.
py::tuple equalize_curves(const kernel::Frame& frame, const Array<cfloat>& grid,
                          const Array<cfloat>& curves, int first_delay, float noise_var,
                          bool takes_shortcuts)
{
    require(grid.size() == frame.cells() && curves.ndim() == 3 && curves.shape(2) == frame.N(),
            "the grid or the curves do not match the frame");
    kernel::ChannelMatrix channel(frame);
    channel.set_curves(curves.data(), static_cast<int>(curves.shape(1)), first_delay,
                       static_cast<int>(curves.shape(0)));
    kernel::LmmseEqualizer equalizer(frame);
    if (takes_shortcuts)
        equalizer.allow_shortcuts();
    equalizer.observe({grid.data(), channel, noise_var});
    equalizer.equalize(frame.pilot_grid().data(), 1, nullptr);
    return py::make_tuple(to_array(equalizer.estimates()), to_array(equalizer.precisions()),
                          channel.power());
}

} // namespace

void bind_detection(py::module_& module)
{
    using namespace pybind11::literals;
    using kernel::Constellation;
    using kernel::DetectorTraits;
    using kernel::Frame;
    py::class_<DetectorTraits>(module, "DetectorTraits")
        .def(py::init<std::optional<kernel::Domain>, bool, kernel::Options>());
    module.def("detector_names", kernel::detector_names_in);
    module.def("check_detector", kernel::check_detector);
    module.def("equalize_curves", equalize_curves, "frame"_a, "grid"_a, "curves"_a, "first_delay"_a,
               "noise_var"_a, "takes_shortcuts"_a = false);
    py::class_<SharedDetector>(module, "Detector")
        .def(shared_init_with<std::string, Frame, Constellation, kernel::Options>(
            [](const auto&... args) { return for_batches(kernel::make_detector(args...)); }))
        .def_static("matched_filter_bound",
                    [](const Frame& frame, const Constellation& constellation) {
                        return std::make_unique<SharedDetector>([=] {
                            return for_batches(
                                std::make_unique<kernel::MatchedFilterBound>(frame, constellation));
                        });
                    })
        .def_property_readonly(
            "combines_antennas",
            [](SharedDetector& shared) { return shared->detector->combines_antennas(); })
        .def("detect", detect, "grids"_a, "channels"_a, "indices"_a, "noise_vars"_a, "priors"_a,
             "known"_a = py::none(), "weights"_a = py::none(), "antennas"_a = 1,
             "with_precisions"_a = false);
}

} // namespace gr::otfs::bindings
