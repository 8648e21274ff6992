// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include <gnuradio/otfs/kernel/channel/delay_doppler.h>
#include <gnuradio/otfs/kernel/estimation/estimator.h>

namespace gr::otfs::bindings {
namespace {

using kernel::Estimator;

py::tuple estimate(Shared<Estimator>& estimator, const Array<cfloat>& grids)
{
    const py::ssize_t cells = estimator->frame().cells();
    const py::ssize_t count = batch_size(grids, cells);
    Estimates found(estimator->frame(), count);
    estimator.use([&](Estimator& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            found.append(kernel.estimate(grids.data() + i * cells));
    });
    return found.arrays();
}

py::tuple refine(Shared<Estimator>& estimator, const Array<cfloat>& grids,
                 const Array<cfloat>& means, const Array<float>& variances)
{
    const py::ssize_t cells = estimator->frame().cells();
    require(grids.size() % cells == 0 && means.size() == grids.size() &&
                variances.size() == grids.size() && estimator->frame().layers() == 1,
            "give whole grids, with a mean and a variance for each cell");
    Estimates found(estimator->frame(), grids.size() / cells);
    estimator.use([&, size = grids.size()](Estimator& kernel) {
        StatelessEstimator stateless(kernel);
        for (py::ssize_t first = 0; first < size; first += cells)
            found.append(stateless.refine(grids.data() + first, means.data() + first,
                                          variances.data() + first));
    });
    return found.arrays();
}

/// Gives the flat gains, the first delay and the Dopplers.
py::tuple delay_doppler_response(const Channels& channels, int64_t index,
                                 const kernel::Frame& frame, int oversampling, bool tapered)
{
    kernel::DelayDopplerResponse response;
    {
        const py::gil_scoped_release released;
        kernel::ChannelMatrix matrix(frame);
        channels.load(index, matrix);
        response = kernel::delay_doppler_response(matrix, oversampling, tapered);
    }
    std::vector<double> dopplers(response.dopplers);
    for (int k = 0; k < response.dopplers; ++k)
        dopplers[k] = response.doppler(k);
    return py::make_tuple(to_array(response.gains), response.first_delay, to_array(dopplers));
}

} // namespace

void bind_estimation(py::module_& module)
{
    module.def("delay_doppler_response", delay_doppler_response);
    module.def("estimator_names", kernel::estimator_names_in);
    py::class_<kernel::EstimatorTraits>(module, "EstimatorTraits")
        .def(py::init<std::optional<kernel::Domain>, bool>())
        .def_readonly("needs_modulation", &kernel::EstimatorTraits::needs_modulation)
        .def_readonly("needs_doppler", &kernel::EstimatorTraits::needs_doppler);
    module.def("estimator_traits", kernel::estimator_traits);
    module.def("check_estimator", kernel::check_estimator);
    py::class_<Shared<Estimator>>(module, "Estimator")
        .def(shared_init_with<std::string, kernel::Frame, kernel::Options>(kernel::make_estimator))
        .def_property_readonly("frame", [](Shared<Estimator>& e) { return e->frame(); })
        .def("estimate", estimate)
        .def("refine", refine);
}

} // namespace gr::otfs::bindings
