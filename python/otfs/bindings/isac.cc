// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "kernel/estimation/path_fitter.h"
#include <gnuradio/otfs/kernel/isac/radar.h>

namespace gr::otfs::bindings {
namespace {

/// The three stages, with the sizes that their arrays must have.
struct Radar {
    Radar(int samples, int max_delay, int max_doppler, double false_alarm, double oversampling,
          bool remove_clutter)
        : length(samples), shape{max_delay, max_doppler}, map(length, shape),
          detector(shape, {false_alarm, oversampling, remove_clutter})
    {
        if (remove_clutter) {
            canceller = std::make_unique<kernel::ClutterCanceller>(length, max_delay);
            moving.resize(length);
        }
    }

    int length;
    kernel::MapShape shape;
    kernel::RangeDopplerMap map;
    kernel::CfarDetector detector;
    std::unique_ptr<kernel::ClutterCanceller> canceller;
    std::vector<cfloat> moving;
};

Array<float> map_of(Shared<Radar>& self, const Array<cfloat>& sent, const Array<cfloat>& echo)
{
    require(sent.size() == self->length && echo.size() == self->length, "give one frame");
    Array<float> power(self->shape.cells());
    float* out = power.mutable_data();
    self.use([&](Radar& radar) {
        if (radar.canceller)
            radar.canceller->cancel(sent.data(), echo.data(), radar.moving.data());
        radar.map.compute(sent.data(), radar.canceller ? radar.moving.data() : echo.data(), out);
    });
    return power;
}

py::list detect(Shared<Radar>& self, const Array<float>& power)
{
    require(power.size() == self->shape.cells(), "give one map");
    py::list rows;
    for (const auto& found :
         self.use([&](Radar& radar) { return radar.detector.detect(power.data()); }))
        rows.append(py::make_tuple(found.delay, found.doppler, found.power, found.noise));
    return rows;
}

Array<cfloat> remove_clutter(const Array<cfloat>& sent, const Array<cfloat>& echo, int length,
                             int max_delay)
{
    require(sent.size() == length && echo.size() == length, "give one frame");
    Array<cfloat> moving(length);
    cfloat* out = moving.mutable_data();
    {
        const py::gil_scoped_release released;
        kernel::ClutterCanceller(length, max_delay).cancel(sent.data(), echo.data(), out);
    }
    return moving;
}

/// The paths, and the variance that they leave unexplained.
py::tuple fit_targets(const kernel::Frame& frame, const Array<cfloat>& sent,
                      const Array<cfloat>& echo, double max_delay, double max_doppler, int most,
                      double false_alarm, bool ideal_delays)
{
    require(sent.size() == frame.length() && echo.size() == frame.length(), "give one frame");
    kernel::PathFit fit;
    {
        const py::gil_scoped_release released;
        fit = kernel::PathFitter(frame, {max_delay, max_doppler, most, false_alarm, ideal_delays})
                  .fit(sent.data(), echo.data(), {0, frame.M()});
    }
    py::list targets;
    for (const kernel::Path& path : fit.paths)
        targets.append(py::make_tuple(path.gain, path.delay, path.doppler));
    return py::make_tuple(targets, fit.noise_var);
}

} // namespace

void bind_isac(py::module_& module)
{
    py::class_<Shared<Radar>>(module, "Radar")
        .def(shared_init<Radar, int, int, int, double, double, bool>())
        .def("map", map_of)
        .def("detect", detect);
    module.def("remove_clutter", remove_clutter);
    module.def("fit_targets", fit_targets);
}

} // namespace gr::otfs::bindings
