// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include <atomic>
#include <future>
#include <thread>

namespace gr::otfs::bindings {
namespace {

constexpr auto poll_period = std::chrono::milliseconds(10);
/// How long a call may go on after its flowgraph is stopped, or the interpreter begins to exit.
constexpr int grace_polls = 100;

std::atomic<bool> closed{false};
std::atomic<int> detached_calls{0};
std::atomic<bool (*)()> is_stopping{[] { return false; }};

bool is_python_thread()
{
    return Py_IsInitialized() != 0 && PyGILState_GetThisThreadState() != nullptr;
}

/// Runs `work` with the GIL in a new thread. Returns false if the interpreter is exiting.
bool run_detached(std::function<void()> work)
{
    ++detached_calls;
    if (closed) {
        --detached_calls;
        return false;
    }
    std::thread([work = std::move(work)]() mutable {
        const PyGILState_STATE state = PyGILState_Ensure();
        work();
        work = nullptr;
        PyGILState_Release(state);
        --detached_calls;
    }).detach();
    return true;
}

void release(PyObject* object)
{
    if (closed)
        return;
    if (is_python_thread()) {
        const py::gil_scoped_acquire gil;
        Py_DECREF(object);
    } else {
        run_detached([object] { Py_DECREF(object); });
    }
}

/// An exiting interpreter ends other threads by unwinding them, which would run the destructors of
/// Python objects without the GIL. This parks such a thread instead, as Python 3.14 itself does.
struct ParkIfUnwound {
    bool returned = false;

    ~ParkIfUnwound()
    {
        if (!returned)
            for (;;)
                std::this_thread::sleep_for(std::chrono::hours(1));
    }
};

py::object invoke(PyObject* function, const py::tuple& arguments)
{
    ParkIfUnwound guard;
    PyObject* const result = PyObject_CallObject(function, arguments.ptr());
    guard.returned = true;
    if (result == nullptr)
        throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

std::string message_of(const py::error_already_set& error)
{
    return py::bytes(py::str(error.value()).attr("encode")("utf-8", "replace"));
}

void await(std::future<void> done)
{
    // A stopped block may have more frames in hand. They share one period of grace.
    thread_local int polls_since_stop = 0;
    while (polls_since_stop < grace_polls) {
        if (done.wait_for(poll_period) == std::future_status::ready)
            return done.get();
        polls_since_stop += is_stopping.load()() ? 1 : 0;
    }
    throw std::runtime_error("the flowgraph was stopped before Python had finished a frame");
}

} // namespace

PythonFunction::PythonFunction(py::object function) : function_(function.release().ptr(), release)
{
}

void PythonFunction::call(Arguments arguments, Reader read) const
{
    const bool from_python = is_python_thread();
    auto work = [function = function_, arguments = std::move(arguments), read = std::move(read),
                 from_python] {
        try {
            read(invoke(function.get(), arguments()));
        } catch (const py::error_already_set& error) {
            if (error.matches(PyExc_ValueError))
                throw std::invalid_argument(message_of(error));
            if (from_python)
                throw; // with its traceback
            throw std::runtime_error(message_of(error));
        }
    };
    if (from_python) {
        const py::gil_scoped_acquire gil;
        work();
        return;
    }
    const auto task = std::make_shared<std::packaged_task<void()>>(std::move(work));
    std::future<void> done = task->get_future();
    if (!run_detached([task] { (*task)(); }))
        throw std::runtime_error("Python is exiting");
    await(std::move(done));
}

void PythonFunction::set_stop_check(const py::capsule& check)
{
    is_stopping = reinterpret_cast<bool (*)()>(check.get_pointer());
}

void PythonFunction::close()
{
    closed = true;
    const py::gil_scoped_release released;
    for (int polls = 0; detached_calls > 0 && polls < grace_polls; ++polls)
        std::this_thread::sleep_for(poll_period);
}

} // namespace gr::otfs::bindings
