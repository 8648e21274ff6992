// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"
#include "common.h"

#include <gnuradio/otfs/kernel/ofdm_detector.h>

namespace gr::otfs::bindings {
namespace {

struct OfdmBatch {
    OfdmBatch(const kernel::Frame& timing, const kernel::Constellation& constellation, bool joint,
              int neighbours, const Array<cfloat>& pilots)
        : detector(timing, constellation, joint, neighbours,
                   {pilots.data(), pilots.data() + pilots.size()}),
          channel(timing)
    {
    }

    kernel::OfdmDetector detector;
    kernel::ChannelMatrix channel;
};

py::tuple detect(Shared<OfdmBatch>& shared, const Array<cfloat>& grids, const Channels& channels,
                 const Array<int64_t>& indices, const Array<float>& noise_vars,
                 const std::optional<Array<float>>& priors)
{
    const py::ssize_t cells = shared->detector.timing().cells();
    const int bits = shared->detector.constellation().bits_per_symbol();
    const py::ssize_t count = batch_size(grids, cells);
    require(indices.size() == count && noise_vars.size() == count &&
                (!priors || priors->size() == grids.size() * bits),
            "the channels, variances or priors do not match the grids");
    Array<cfloat> decisions(grids.size());
    Array<float> llrs(grids.size() * bits);
    Array<cfloat> means(grids.size());
    Array<cfloat> estimates(grids.size());
    Array<float> precisions(grids.size());
    const kernel::DemapOutputs all{llrs.mutable_data(), means.mutable_data(),
                                   decisions.mutable_data()};
    cfloat* const all_estimates = estimates.mutable_data();
    float* const all_precisions = precisions.mutable_data();
    shared.use([&](OfdmBatch& batch) {
        for (py::ssize_t i = 0; i < count; ++i) {
            if (i == 0 || indices.data()[i] != indices.data()[i - 1]) {
                channels.load(indices.data()[i], batch.channel);
                batch.detector.set_channel(batch.channel);
            }
            const py::ssize_t first = i * cells;
            batch.detector.detect(grids.data() + first, noise_vars.data()[i],
                                  priors ? priors->data() + first * bits : nullptr,
                                  all.advanced(first, bits));
            std::copy_n(batch.detector.estimates().begin(), cells, all_estimates + first);
            std::copy_n(batch.detector.precisions().begin(), cells, all_precisions + first);
        }
    });
    return py::make_tuple(decisions, llrs, means, estimates, precisions);
}

} // namespace

void bind_ofdm(py::module_& module)
{
    py::class_<Shared<OfdmBatch>>(module, "OfdmDetector")
        .def(shared_init<OfdmBatch, kernel::Frame, kernel::Constellation, bool, int,
                         Array<cfloat>>())
        .def("detect", detect);
}

} // namespace gr::otfs::bindings
