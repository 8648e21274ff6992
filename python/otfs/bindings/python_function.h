// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

#include <functional>

namespace gr::otfs::bindings {

/// A Python function that any thread may call, copy or destroy, with or without the GIL.
///
/// A flowgraph's thread never takes the GIL itself, because Python holds the GIL while it destroys
/// a flowgraph and joins those threads. It hands the call to a thread that nobody joins, and stops
/// waiting soon after it is told to stop.
class PythonFunction
{
public:
    using Arguments = std::function<py::tuple()>;
    using Reader = std::function<void(const py::object&)>;

    PythonFunction() = default;
    /// Needs the GIL.
    explicit PythonFunction(py::object function);

    /// Runs read(function(*arguments())) with the GIL. Both must own all that they use, since they
    /// may outlive this call. A ValueError comes out as std::invalid_argument.
    void call(Arguments arguments, Reader read) const;

    /// Takes a `bool (*)()` that tells whether the calling thread has been told to stop.
    static void set_stop_check(const py::capsule& check);

    /// For atexit: refuses further calls from flowgraphs, and lets those in progress end.
    static void close();

private:
    std::shared_ptr<PyObject> function_;
};

} // namespace gr::otfs::bindings
