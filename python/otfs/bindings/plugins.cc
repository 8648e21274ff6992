// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels that call users' Python code, through the wrappers in receiver/adapters.py.

#include "algorithms.h"
#include "python_function.h"

namespace gr::otfs::bindings {
namespace {

using kernel::Constellation;
using kernel::Frame;
using kernel::Options;

/// Detector::detect() has already taken out a pilot that lies on top of the data.
Frame as_detected(const Frame& frame)
{
    return frame.superimposes_pilot() ? frame.with_pilot({}) : frame;
}

PythonFunction instantiate(const PythonFunction& factory, PythonFunction::Arguments arguments)
{
    const auto made = std::make_shared<PythonFunction>();
    factory.call(std::move(arguments),
                 [made](const py::object& function) { *made = PythonFunction(function); });
    return *made;
}

template <class T>
std::vector<T> to_vector(const py::handle& values, size_t size)
{
    const auto array = values.cast<Array<T>>();
    require(static_cast<size_t>(array.size()) == size, "a result has ", array.size(),
            " values, not ", size);
    return {array.data(), array.data() + size};
}

class PythonDetector : public kernel::Detector
{
public:
    PythonDetector(const Frame& frame, const Constellation& constellation, PythonFunction function)
        : Detector(frame, constellation), function_(std::move(function))
    {
    }

private:
    struct Exchange {
        std::vector<cfloat> grid, known, taps, decisions, means, equalized;
        std::vector<float> priors, llrs;
    };

    void detect_data(const kernel::Observation& seen, const kernel::Detection& found) override
    {
        const size_t cells = frame().cells();
        const size_t bits = cells * constellation().bits_per_symbol();
        const auto data = std::make_shared<Exchange>();
        data->grid.assign(seen.grid, seen.grid + cells);
        data->known.assign(seen.known, seen.known + cells);
        data->taps.resize(static_cast<size_t>(frame().length()) * seen.channel.taps());
        seen.channel.get_taps(data->taps.data());
        if (seen.priors != nullptr)
            data->priors.assign(seen.priors, seen.priors + bits);
        function_.call(
            [data, first_delay = seen.channel.first_delay(), noise_var = seen.noise_var] {
                return py::make_tuple(to_array(data->grid), to_array(data->known),
                                      to_array(data->taps), first_delay, noise_var,
                                      to_array(data->priors));
            },
            [data, cells, bits](const py::object& result) {
                const py::tuple parts = result;
                data->llrs = to_vector<float>(parts[0], bits);
                data->decisions = to_vector<cfloat>(parts[1], cells);
                data->means = to_vector<cfloat>(parts[2], cells);
                data->equalized = to_vector<cfloat>(parts[3], cells);
            });
        const auto put = [](const auto& values, auto* out) {
            if (out != nullptr)
                std::copy(values.begin(), values.end(), out);
        };
        put(data->llrs, found.posteriors.llrs);
        put(data->decisions, found.posteriors.decisions);
        put(data->means, found.posteriors.means);
        put(data->equalized, found.equalized);
    }

    PythonFunction function_;
};

void read_estimate(const py::tuple& parts, kernel::Estimate& estimate)
{
    parts[0].cast<const Channels&>().load(0, estimate.channel);
    estimate.has_paths = !parts[1].is_none();
    if (estimate.has_paths)
        for (const auto& [gain, delay, doppler] :
             parts[1].cast<std::vector<std::tuple<cfloat, double, double>>>())
            estimate.paths.push_back({gain, delay, doppler});
    estimate.noise_var = parts[2].cast<float>();
    estimate.error_var = parts[3].cast<float>();
    estimate.mean_doppler = parts[4].cast<double>();
}

class PythonEstimator : public kernel::Estimator
{
public:
    PythonEstimator(const Frame& frame, PythonFunction function, bool refines)
        : frame_(frame), function_(std::move(function)), refines_(refines), estimate_(frame)
    {
    }

    const Frame& frame() const override { return frame_; }
    bool can_refine() const override { return refines_; }

    const kernel::Estimate& estimate(const cfloat* grid) override
    {
        return call([cells = copied(grid)] { return py::make_tuple(to_array(cells)); });
    }

    const kernel::Estimate& refine(const cfloat* grid, const cfloat* means,
                                   const float* variances) override
    {
        if (!refines_)
            return Estimator::refine(grid, means, variances);
        return call([cells = copied(grid), symbols = copied(means), doubts = copied(variances)] {
            return py::make_tuple(to_array(cells), to_array(symbols), to_array(doubts));
        });
    }

private:
    template <class T>
    std::vector<T> copied(const T* grid) const
    {
        return {grid, grid + frame_.cells()};
    }

    const kernel::Estimate& call(PythonFunction::Arguments arguments)
    {
        const auto found = std::make_shared<kernel::Estimate>(frame_);
        function_.call(std::move(arguments),
                       [found](const py::object& result) { read_estimate(result, *found); });
        estimate_ = std::move(*found);
        return estimate_;
    }

    Frame frame_;
    PythonFunction function_;
    bool refines_;
    kernel::Estimate estimate_;
};

void register_python_detector(const std::string& name, const py::object& maker,
                              const kernel::DetectorTraits& traits)
{
    const auto make = [factory = PythonFunction(maker)](const Frame& frame,
                                                        const Constellation& symbols,
                                                        const Options& options) {
        const auto arguments = [frame, points = symbols.points(), options] {
            return py::make_tuple(as_detected(frame), to_array(points), options);
        };
        return std::make_unique<PythonDetector>(frame, symbols, instantiate(factory, arguments));
    };
    kernel::register_detector_with_traits(name, maker.is_none() ? kernel::DetectorFactory() : make,
                                          traits);
}

void register_python_estimator(const std::string& name, const py::object& maker,
                               const kernel::EstimatorTraits& traits, bool refines)
{
    const auto make = [factory = PythonFunction(maker), refines](const Frame& frame,
                                                                 const Options& options) {
        const auto arguments = [frame, options] { return py::make_tuple(frame, options); };
        return std::make_unique<PythonEstimator>(frame, instantiate(factory, arguments), refines);
    };
    kernel::register_estimator_with_traits(
        name, maker.is_none() ? kernel::EstimatorFactory() : make, traits);
}

} // namespace

void bind_plugins(py::module_& module)
{
    module.def("register_detector", register_python_detector);
    module.def("register_estimator", register_python_estimator);
    module.def("set_stop_check", PythonFunction::set_stop_check);
    py::module_::import("atexit").attr("register")(py::cpp_function(&PythonFunction::close));
    module.def("calls_python", [](SharedDetector& shared) {
        return dynamic_cast<const PythonDetector*>(shared->detector.get()) != nullptr;
    });
    module.def("calls_python", [](Shared<kernel::Estimator>& shared) {
        return dynamic_cast<const PythonEstimator*>(shared.operator->()) != nullptr;
    });
}

} // namespace gr::otfs::bindings
