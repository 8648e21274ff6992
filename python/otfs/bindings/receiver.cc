// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "kernel/coding/bicm.h"
#include "kernel/receiver/adaptive_receiver.h"

namespace gr::otfs::bindings {

namespace {

using kernel::Branch;
using kernel::Code;
using kernel::Estimator;
using kernel::IterativeReceiver;
using kernel::StoppingRule;

/// Gives the estimates and the detections.
py::tuple estimate_and_detect(Shared<Estimator>& estimator, SharedDetector& detector,
                              const Array<cfloat>& grids, int passes)
{
    const py::ssize_t cells = estimator->frame().cells();
    require(detector->detector->frame().cells() == cells,
            "the estimator and the detector have different frames");
    const py::ssize_t count = batch_size(grids, cells);
    Detections detections(*detector->detector, count, false);
    Estimates found(estimator->frame(), count);
    const auto work = [&](Estimator& kernel, BatchDetector& batch) {
        StatelessEstimator stateless(kernel);
        IterativeReceiver loop;
        for (py::ssize_t i = 0; i < count; ++i) {
            const cfloat* grid = grids.data() + i * cells;
            std::vector<Branch> branches = {{grid, &stateless.estimate(grid), &stateless}};
            loop.run({*batch.detector, branches, {}, detections.of(i)}, StoppingRule(passes));
            detections.record_history(i);
            found.append(*branches[0].estimate);
        }
    };
    estimator.use(work, detector);
    return py::make_tuple(found.arrays(), detections.arrays());
}

/// Received grids, each with its true channel.
struct Frames {
    Frames(const kernel::Frame& frame, const Array<cfloat>& all_grids, const Channels& channels,
           const Array<int64_t>& all_indices, const Array<float>& all_noise_vars)
        : cells(frame.cells()), count(batch_size(all_grids, cells)), grids(all_grids.data()),
          indices(all_indices.data()), noise_vars(all_noise_vars.data()), loader(channels)
    {
        require(all_indices.size() == count && all_noise_vars.size() == count,
                "the channels or variances do not match the grids");
    }

    const cfloat* grid(py::ssize_t i) const { return grids + i * cells; }

    Branch with_true_channel(py::ssize_t i, kernel::Estimate& room)
    {
        loader.load(indices[i], room.channel);
        room.noise_var = noise_vars[i];
        return {grid(i), &room};
    }

    py::ssize_t cells;
    py::ssize_t count;
    const cfloat* grids;
    const int64_t* indices;
    const float* noise_vars;
    ChannelLoader loader;
};

/// The receiver of frames that each hold one interleaved codeword.
struct CodedReceiver {
    CodedReceiver(const kernel::Constellation& constellation, const std::vector<int>& permutation)
        : bicm(constellation, kernel::Interleaver(permutation),
               kernel::Scrambler(static_cast<int>(permutation.size())))
    {
    }

    void check(const kernel::Detector& detector) const
    {
        require(detector.frame().data_cells() * detector.constellation().bits_per_symbol() ==
                    bicm.coded_bits(),
                "the codeword does not fill the detector's frame");
    }

    kernel::Bicm bicm;
    IterativeReceiver loop;
};

/// A fixed number of passes on a known channel.
Array<uint8_t> decode(Shared<CodedReceiver>& self, SharedDetector& detector, Shared<Code>& code,
                      int passes, const Array<cfloat>& grids, const Channels& channels,
                      const Array<int64_t>& indices, const Array<float>& noise_vars)
{
    self->check(*detector->detector);
    Frames frames(detector->detector->frame(), grids, channels, indices, noise_vars);
    Array<uint8_t> decided(frames.count * code->k());
    const auto work = [&, out = decided.mutable_data()](CodedReceiver& receiver,
                                                        BatchDetector& batch, Code& kernel) {
        for (py::ssize_t i = 0; i < frames.count; ++i) {
            std::vector<Branch> branches = {frames.with_true_channel(i, batch.channels[0])};
            const auto decoder = [&](const float* llrs, float* extrinsic) {
                return receiver.bicm.decode(kernel, llrs, out + i * kernel.k(), extrinsic, {});
            };
            receiver.loop.run({*batch.detector, branches, decoder}, StoppingRule(passes));
        }
    };
    self.use(work, detector, code);
    return decided;
}

/// A link's algorithm on such frames.
struct LinkReceiver {
    LinkReceiver(const kernel::Frame& frame, const kernel::Constellation& constellation,
                 const std::vector<int>& permutation, const std::string& detector_name,
                 const kernel::Options& detector_options,
                 const std::optional<std::string>& estimator_name,
                 const kernel::Options& estimator_options)
        : coded(constellation, permutation), adaptive(frame, detector_name, detector_options),
          detector(adaptive.make_detector(frame, constellation)),
          estimator(estimator_name ? make_estimator(*estimator_name, frame, estimator_options)
                                   : nullptr),
          truth(frame)
    {
        coded.check(*detector);
    }

    CodedReceiver coded;
    kernel::AdaptiveReceiver adaptive;
    std::unique_ptr<kernel::Detector> detector;
    /// Null for perfect CSI.
    std::unique_ptr<Estimator> estimator;
    kernel::Estimate truth;
};

/// The bits that were sent stand in for a CRC. Gives the decided bits, the passes and the
/// estimates.
py::tuple receive(Shared<LinkReceiver>& self, Shared<Code>& code, int most_passes,
                  const Array<uint8_t>& sent, const Array<cfloat>& grids, const Channels& channels,
                  const Array<int64_t>& indices, const Array<float>& noise_vars)
{
    Frames frames(self->detector->frame(), grids, channels, indices, noise_vars);
    const py::ssize_t k = code->k();
    require(sent.size() == frames.count * k, "the sent bits do not match the grids");
    Array<uint8_t> decided(sent.size());
    std::vector<int> passes;
    Estimates found(self->estimator ? self->estimator->frame() : self->detector->frame(),
                    self->estimator ? frames.count : 0);
    const auto work = [&, out = decided.mutable_data()](LinkReceiver& link, Code& kernel) {
        for (py::ssize_t i = 0; i < frames.count; ++i) {
            Estimator* const estimator = link.estimator.get();
            std::vector<Branch> branches = {
                estimator != nullptr
                    ? Branch{frames.grid(i), &estimator->estimate(frames.grid(i)), estimator}
                    : frames.with_true_channel(i, link.truth)};
            uint8_t* const bits = out + i * k;
            const auto is_intact = [&] { return std::equal(bits, bits + k, sent.data() + i * k); };
            const auto decoder = [&](const float* llrs, float* extrinsic) {
                return link.coded.bicm.decode(kernel, llrs, bits, extrinsic, is_intact);
            };
            if (link.adaptive.decodes_first_pass())
                link.adaptive.equalize(branches);
            const double rate = static_cast<double>(k) / kernel.n();
            passes.push_back(
                link.adaptive
                    .run({*link.detector, branches, decoder}, StoppingRule(most_passes, rate))
                    .passes);
            if (estimator != nullptr)
                found.append(*branches[0].estimate);
        }
    };
    self.use(work, code);
    return py::make_tuple(decided, to_array(passes), found.arrays());
}

/// A fixed number of passes, whose steps are Python's.
void iterate_steps(int passes, const py::function& detect, const py::function& decode,
                   const py::function& feed_back)
{
    const auto decode_pass = [&](bool is_last) {
        decode(is_last);
        return false;
    };
    kernel::iterate(
        StoppingRule(passes), {}, [&](bool) { detect(); }, decode_pass, feed_back);
}

/// The variance of each symbol, if its bits are independent.
Array<float> symbol_variances(const kernel::Constellation& constellation, const Array<float>& llrs)
{
    Array<float> variances(batch_size(llrs, constellation.bits_per_symbol()));
    demap(constellation, nullptr, nullptr, llrs.data(), variances.size(),
          {nullptr, nullptr, nullptr, variances.mutable_data()});
    return variances;
}

} // namespace

void bind_receiver(py::module_& module)
{
    using kernel::Constellation;
    using kernel::Options;
    module.attr("LARGEST_FED_BACK_LLR") = kernel::largest_fed_back_llr;
    module.def("iterate", iterate_steps);
    module.def("symbol_variances", symbol_variances);
    module.def("estimate_and_detect", estimate_and_detect);
    py::class_<Shared<CodedReceiver>>(module, "CodedReceiver")
        .def(shared_init<CodedReceiver, Constellation, std::vector<int>>())
        .def("decode", decode);
    py::class_<Shared<LinkReceiver>>(module, "LinkReceiver")
        .def(shared_init<LinkReceiver, kernel::Frame, Constellation, std::vector<int>, std::string,
                         Options, std::optional<std::string>, Options>())
        .def("receive", receive);
}

} // namespace gr::otfs::bindings
