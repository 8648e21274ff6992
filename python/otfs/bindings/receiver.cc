// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "kernel/coding/bicm.h"
#include "kernel/receiver/adaptive_receiver.h"

#include <deque>

namespace gr::otfs::bindings {

namespace {

using kernel::Branch;
using kernel::Code;
using kernel::Estimator;
using kernel::IterativeReceiver;
using kernel::StoppingRule;

using EstimatorList = std::vector<std::unique_ptr<Estimator>>;

/// Gives the estimates and the detections. The name and the options are the estimator's, and make
/// those of the later antennas.
py::tuple estimate_and_detect(Shared<Estimator>& estimator, SharedDetector& detector,
                              const Array<cfloat>& grids, int passes, int antennas,
                              const std::string& name, const kernel::Options& options)
{
    const kernel::Frame& frame = estimator->frame();
    const py::ssize_t cells = frame.cells();
    require(detector->detector->frame().cells() == cells * frame.layers(),
            "the estimator and the detector have different frames");
    kernel::check_antennas(antennas);
    const py::ssize_t count = batch_size(grids, cells * antennas);
    Detections detections(*detector->detector, count, false);
    Estimates found(frame, count * antennas);
    EstimatorList further;
    for (int antenna = 1; antenna < antennas; ++antenna)
        further.push_back(make_estimator(name, frame, options));
    const auto work = [&](Estimator& kernel, BatchDetector& batch) {
        std::deque<StatelessEstimator> stateless;
        for (int antenna = 0; antenna < antennas; ++antenna)
            stateless.emplace_back(antenna == 0 ? kernel : *further[antenna - 1]);
        IterativeReceiver loop;
        const cfloat* grid = grids.data();
        for (py::ssize_t i = 0; i < count; ++i) {
            std::vector<Branch> branches;
            for (StatelessEstimator& own : stateless) {
                branches.push_back({grid, &own.estimate(grid), &own});
                grid += cells;
            }
            loop.run({*batch.detector, branches, {}, detections.of(i)}, StoppingRule(passes));
            detections.record_history(i);
            for (const Branch& branch : branches)
                found.append(*branch.estimate);
        }
    };
    estimator.use(work, detector);
    return py::make_tuple(found.arrays(), detections.arrays());
}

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
                      const Array<int64_t>& indices, const Array<float>& noise_vars, int antennas)
{
    self->check(*detector->detector);
    Frames frames(detector->detector->frame(), grids, channels, indices, noise_vars, antennas);
    Array<uint8_t> decided(frames.count() * code->k());
    const auto work = [&, out = decided.mutable_data()](CodedReceiver& receiver,
                                                        BatchDetector& batch, Code& kernel) {
        batch.make_room(antennas);
        for (py::ssize_t i = 0; i < frames.count(); ++i) {
            std::vector<Branch> branches = frames.with_true_channels(i, batch.channels);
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
                 const kernel::Options& estimator_options, int antennas)
        : coded(constellation, permutation), adaptive(frame, detector_name, detector_options),
          detector(adaptive.make_detector(frame, constellation)),
          truths(antennas, kernel::Estimate(frame.at_antenna()))
    {
        for (int antenna = 0; estimator_name && antenna < antennas; ++antenna)
            estimators.push_back(
                make_estimator(*estimator_name, frame.at_antenna(), estimator_options));
        coded.check(*detector);
    }

    CodedReceiver coded;
    kernel::AdaptiveReceiver adaptive;
    std::unique_ptr<kernel::Detector> detector;
    /// One for each antenna, and none for perfect CSI.
    EstimatorList estimators;
    std::vector<kernel::Estimate> truths;
};

/// The bits that were sent stand in for a CRC. Gives the decided bits, the passes and the
/// estimates.
py::tuple receive(Shared<LinkReceiver>& self, Shared<Code>& code, int most_passes,
                  const Array<uint8_t>& sent, const Array<cfloat>& grids, const Channels& channels,
                  const Array<int64_t>& indices, const Array<float>& noise_vars, int antennas)
{
    Frames frames(self->detector->frame(), grids, channels, indices, noise_vars, antennas);
    const py::ssize_t k = code->k();
    require(sent.size() == frames.count() * k, "the sent bits do not match the grids");
    Array<uint8_t> decided(sent.size());
    std::vector<int> passes;
    require(antennas == static_cast<int>(self->truths.size()), "give the receiver's antennas");
    const bool estimates = !self->estimators.empty();
    Estimates found(estimates ? self->estimators[0]->frame() : self->detector->frame(),
                    estimates ? frames.count() * antennas : 0);
    const auto work = [&, out = decided.mutable_data()](LinkReceiver& link, Code& kernel) {
        for (py::ssize_t i = 0; i < frames.count(); ++i) {
            std::vector<Branch> branches;
            for (int antenna = 0; estimates && antenna < antennas; ++antenna) {
                Estimator& estimator = *link.estimators[antenna];
                const cfloat* const grid = frames.grid(i, antenna);
                branches.push_back({grid, &estimator.estimate(grid), &estimator});
            }
            if (!estimates)
                branches = frames.with_true_channels(i, link.truths);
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
            for (int antenna = 0; estimates && antenna < antennas; ++antenna)
                found.append(*branches[antenna].estimate);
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
                         Options, std::optional<std::string>, Options, int>())
        .def("receive", receive);
}

} // namespace gr::otfs::bindings
