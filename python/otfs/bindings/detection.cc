// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/detector.h>

namespace gr::otfs::bindings {
namespace {

/// A detector, and room for the channel that it is given.
struct BatchDetector {
    BatchDetector(const std::string& name, const kernel::Frame& frame,
                  const kernel::Constellation& constellation, const kernel::Options& options)
        : detector(kernel::make_detector(name, frame, constellation, options)), channel(frame)
    {
    }

    std::unique_ptr<kernel::Detector> detector;
    kernel::ChannelMatrix channel;
};

py::tuple detect(Shared<BatchDetector>& shared, const Array<cfloat>& grids,
                 const Channels& channels, const Array<int64_t>& indices,
                 const Array<float>& noise_vars, const std::optional<Array<float>>& priors)
{
    const py::ssize_t cells = shared->detector->frame().cells();
    const int bits = shared->detector->constellation().bits_per_symbol();
    const py::ssize_t count = batch_size(grids, cells);
    require(indices.size() == count && noise_vars.size() == count &&
                (!priors || priors->size() == grids.size() * bits),
            "the channels, variances or priors do not match the grids");
    Array<float> llrs(grids.size() * bits);
    Array<cfloat> means(grids.size());
    Array<cfloat> decisions(grids.size());
    Array<cfloat> equalized(grids.size());
    const kernel::Detection all{
        {llrs.mutable_data(), means.mutable_data(), decisions.mutable_data()},
        equalized.mutable_data()};
    shared.use([&](BatchDetector& batch) {
        const int64_t* index = indices.data();
        for (py::ssize_t i = 0; i < count; ++i) {
            if (i == 0 || index[i] != index[i - 1])
                channels.load(index[i], batch.channel);
            batch.detector->detect(
                {grids.data() + i * cells, batch.channel, noise_vars.data()[i],
                 priors ? priors->data() + i * cells * bits : nullptr},
                {all.posteriors.advanced(i * cells, bits), all.equalized + i * cells});
        }
    });
    return py::make_tuple(decisions, llrs, means, equalized);
}

} // namespace

void bind_detection(py::module_& module)
{
    module.def("detector_names", kernel::detector_names);
    py::class_<Shared<BatchDetector>>(module, "Detector")
        .def(shared_init<BatchDetector, std::string, kernel::Frame, kernel::Constellation,
                         kernel::Options>())
        .def("detect", detect);
}

} // namespace gr::otfs::bindings
