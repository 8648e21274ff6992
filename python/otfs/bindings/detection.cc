// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/iterative_detector.h>
#include <gnuradio/otfs/kernel/lmmse_equalizer.h>
#include <gnuradio/otfs/kernel/matched_filter_bound.h>
#include <gnuradio/otfs/kernel/ofdm_detector.h>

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

/// The arrays that a detector fills for a batch.
struct Outputs {
    Outputs(py::ssize_t symbols, int bits_per_symbol)
        : bits(bits_per_symbol), llrs(symbols * bits), means(symbols), decisions(symbols),
          equalized(symbols), all{{llrs.mutable_data(), means.mutable_data(),
                                   decisions.mutable_data()},
                                  equalized.mutable_data()}
    {
    }

    kernel::Detection from(py::ssize_t symbol) const
    {
        return {all.posteriors.advanced(symbol, bits), all.equalized + symbol};
    }

    py::tuple arrays() const { return py::make_tuple(decisions, llrs, means, equalized); }

    int bits;
    Array<float> llrs;
    Array<cfloat> means;
    Array<cfloat> decisions;
    Array<cfloat> equalized;
    kernel::Detection all;
};

py::ssize_t count_frames(const Array<cfloat>& grids, py::ssize_t cells, int bits,
                         const Array<int64_t>& indices, const Array<float>& noise_vars,
                         const std::optional<Array<float>>& priors)
{
    const py::ssize_t count = batch_size(grids, cells);
    require(indices.size() == count && noise_vars.size() == count &&
                (!priors || priors->size() == grids.size() * bits),
            "the channels, variances or priors do not match the grids");
    return count;
}

py::tuple detect(Shared<BatchDetector>& shared, const Array<cfloat>& grids,
                 const Channels& channels, const Array<int64_t>& indices,
                 const Array<float>& noise_vars, const std::optional<Array<float>>& priors)
{
    const py::ssize_t cells = shared->detector->frame().cells();
    const int bits = shared->detector->constellation().bits_per_symbol();
    const py::ssize_t count = count_frames(grids, cells, bits, indices, noise_vars, priors);
    const Outputs outputs(grids.size(), bits);
    const auto* iterative = dynamic_cast<const kernel::IterativeDetector*>(shared->detector.get());
    const auto rounds = static_cast<py::ssize_t>(iterative ? iterative->history().size() : 0);
    Array<float> history(std::vector<py::ssize_t>{count, rounds, 2});
    float* progress = history.mutable_data();
    shared.use([&](BatchDetector& batch) {
        const int64_t* index = indices.data();
        for (py::ssize_t i = 0; i < count; ++i) {
            if (i == 0 || index[i] != index[i - 1])
                channels.load(index[i], batch.channel);
            batch.detector->detect({grids.data() + i * cells, batch.channel, noise_vars.data()[i],
                                    priors ? priors->data() + i * cells * bits : nullptr},
                                   outputs.from(i * cells));
            for (py::ssize_t round = 0; round < rounds; ++round) {
                *progress++ = static_cast<float>(iterative->history()[round].variance);
                *progress++ = static_cast<float>(iterative->history()[round].effective_snr);
            }
        }
    });
    return py::make_tuple(outputs.arrays(), history);
}

py::tuple detect_ofdm(Shared<OfdmBatch>& shared, const Array<cfloat>& grids,
                      const Channels& channels, const Array<int64_t>& indices,
                      const Array<float>& noise_vars, const std::optional<Array<float>>& priors)
{
    const py::ssize_t cells = shared->detector.timing().cells();
    const int bits = shared->detector.constellation().bits_per_symbol();
    const py::ssize_t count = count_frames(grids, cells, bits, indices, noise_vars, priors);
    const Outputs outputs(grids.size(), bits);
    Array<float> precisions(grids.size());
    shared.use([&, precision = precisions.mutable_data()](OfdmBatch& batch) {
        for (py::ssize_t i = 0; i < count; ++i) {
            if (i == 0 || indices.data()[i] != indices.data()[i - 1]) {
                channels.load(indices.data()[i], batch.channel);
                batch.detector.set_channel(batch.channel);
            }
            const py::ssize_t first = i * cells;
            const kernel::Detection out = outputs.from(first);
            batch.detector.detect(grids.data() + first, noise_vars.data()[i],
                                  priors ? priors->data() + first * bits : nullptr, out.posteriors);
            std::copy_n(batch.detector.estimates().begin(), cells, out.equalized);
            std::copy_n(batch.detector.precisions().begin(), cells, precision + first);
        }
    });
    return py::make_tuple(outputs.arrays(), precisions);
}

py::tuple matched_filter_bound(const kernel::Frame& frame,
                               const kernel::Constellation& constellation,
                               const Array<cfloat>& grids, const Channels& channels,
                               const Array<int64_t>& indices, const Array<float>& noise_vars,
                               const Array<cfloat>& sent)
{
    const py::ssize_t cells = frame.cells();
    const py::ssize_t count = batch_size(grids, cells);
    require(indices.size() == count && noise_vars.size() == count && sent.size() == grids.size(),
            "the channels, variances or sent symbols do not match the grids");
    const Outputs outputs(grids.size(), constellation.bits_per_symbol());
    Array<float> snrs(grids.size());
    float* snr = snrs.mutable_data();
    {
        const py::gil_scoped_release release;
        kernel::MatchedFilterBound bound(frame, constellation);
        kernel::ChannelMatrix channel(frame);
        for (py::ssize_t i = 0; i < count; ++i) {
            channels.load(indices.data()[i], channel);
            bound.detect({grids.data() + i * cells, channel, noise_vars.data()[i], nullptr,
                          sent.data() + i * cells},
                         outputs.from(i * cells));
            snr = std::copy(bound.snrs().begin(), bound.snrs().end(), snr);
        }
    }
    return py::make_tuple(outputs.arrays(), snrs);
}

/// The equaliser on a channel in the form that only estimators make, so that it can be checked.
/// `curves` is (taps, nodes, N). Gives the estimates, their precisions and the channel's power.
py::tuple equalize_curves(const kernel::Frame& frame, const Array<cfloat>& grid,
                          const Array<cfloat>& curves, int first_delay, float noise_var)
{
    require(grid.size() == frame.cells() && curves.ndim() == 3 && curves.shape(2) == frame.N(),
            "the grid or the curves do not match the frame");
    kernel::ChannelMatrix channel(frame);
    channel.set_curves(curves.data(), static_cast<int>(curves.shape(1)), first_delay,
                       static_cast<int>(curves.shape(0)));
    kernel::LmmseEqualizer equalizer(frame);
    equalizer.observe(grid.data(), channel, noise_var);
    equalizer.equalize(frame.pilot_grid().data(), 1);
    return py::make_tuple(to_array(equalizer.estimates()), to_array(equalizer.precisions()),
                          channel.power());
}

} // namespace

void bind_detection(py::module_& module)
{
    module.def("detector_names", kernel::detector_names);
    module.def("matched_filter_bound", matched_filter_bound);
    module.def("equalize_curves", equalize_curves);
    py::class_<Shared<BatchDetector>>(module, "Detector")
        .def(shared_init<BatchDetector, std::string, kernel::Frame, kernel::Constellation,
                         kernel::Options>())
        .def("detect", detect);
    py::class_<Shared<OfdmBatch>>(module, "OfdmDetector")
        .def(shared_init<OfdmBatch, kernel::Frame, kernel::Constellation, bool, int,
                         Array<cfloat>>())
        .def("detect", detect_ofdm);
}

} // namespace gr::otfs::bindings
