// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/delay_doppler.h>
#include <gnuradio/otfs/kernel/estimator.h>
#include <gnuradio/otfs/kernel/symbol_variances.h>

namespace gr::otfs::bindings {
namespace {

using kernel::Estimator;

py::list listed(const std::vector<kernel::Path>& paths)
{
    py::list rows;
    for (const kernel::Path& path : paths)
        rows.append(py::make_tuple(path.gain, path.delay, path.doppler));
    return rows;
}

py::dict described(const kernel::Estimate& found)
{
    py::dict result;
    result["noise_var"] = found.noise_var;
    result["error_var"] = found.error_var;
    result["mean_doppler"] = found.mean_doppler;
    if (found.has_paths) {
        result["paths"] = listed(found.paths);
    } else {
        result["taps"] = taps_array(found.channel);
        result["first_delay"] = found.channel.first_delay();
    }
    return result;
}

py::dict estimate(Shared<Estimator>& estimator, const Array<cfloat>& grid)
{
    require(grid.size() == estimator->frame().cells(), "give one grid");
    return described(
        estimator.use([&](Estimator& kernel) { return kernel.estimate(grid.data()); }));
}

py::dict refine(Shared<Estimator>& estimator, const Array<cfloat>& grid, const Array<cfloat>& means,
                const Array<float>& variances)
{
    const int cells = estimator->frame().cells();
    require(grid.size() == cells && means.size() == cells && variances.size() == cells,
            "give one grid, with a mean and a variance for each cell");
    return described(estimator.use([&](Estimator& kernel) {
        kernel.estimate(grid.data());
        return kernel.refine(grid.data(), means.data(), variances.data());
    }));
}

Array<float> symbol_variances(const kernel::Constellation& constellation, const Array<float>& llrs)
{
    Array<float> variances(batch_size(llrs, constellation.bits_per_symbol()));
    kernel::symbol_variances(constellation, llrs.data(), variances.size(),
                             variances.mutable_data());
    return variances;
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
    module.def("estimator_names", kernel::estimator_names);
    py::class_<Shared<Estimator>>(module, "Estimator")
        .def(py::init([](const std::string& name, const kernel::Frame& frame,
                         const kernel::Options& options) {
            return std::make_unique<Shared<Estimator>>(make_estimator(name, frame, options));
        }))
        .def("estimate", estimate)
        .def("refine", refine);
    module.def("symbol_variances", symbol_variances);
}

} // namespace gr::otfs::bindings
