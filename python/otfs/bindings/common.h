// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The Python layer gives arrays their shapes and its users their messages. The bindings take flat
// batches, and check only what keeps memory safe.
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/core/fork_guard.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <mutex>
#include <optional>

namespace gr::otfs::bindings {

namespace py = pybind11;
using kernel::cfloat;
using kernel::require;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// How many blocks of `length` values an array holds.
inline py::ssize_t batch_size(const py::array& array, py::ssize_t length)
{
    require(array.size() % length == 0, "an array of ", array.size(), " values is no multiple of ",
            length);
    return array.size() / length;
}

template <class T>
Array<T> to_array(const std::vector<T>& values)
{
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline py::bytes to_bytes(const std::vector<uint8_t>& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// A kernel that Python threads may share, and that a forked child may go on using.
template <class Kernel>
class Shared
{
public:
    using Recipe = std::function<std::unique_ptr<Kernel>()>;

    /// For a kernel that holds only work space. If a thread was using it at a fork, the child makes
    /// another. The fork cannot wait for that thread, whose plug-in may be waiting for the GIL.
    explicit Shared(Recipe make) : make_(std::move(make)), held_(std::make_unique<Held>(make_())) {}
    /// For a kernel with a state, which never calls Python. A fork waits until it is not in use.
    explicit Shared(std::unique_ptr<Kernel> kernel)
        : held_(std::make_unique<Held>(std::move(kernel)))
    {
    }
    ~Shared() { abandon_if_torn(); }
    Shared(const Shared&) = delete;
    Shared& operator=(const Shared&) = delete;

    /// For members that never change. Needs the GIL.
    const Kernel* operator->() { return whole().kernel.get(); }

    /// Calls work(kernel) without the GIL, when no other thread is doing so.
    /// With `others`, the call is work(kernel, their kernels...).
    template <class Work, class... Others>
    auto use(Work work, Shared<Others>&... others)
    {
        const auto run = [&](auto&... held) {
            const py::gil_scoped_release released;
            std::optional<kernel::ForkGuard> guard;
            if (!make_)
                guard.emplace();
            const std::scoped_lock lock(held.mutex...);
            return work(*held.kernel...);
        };
        return run(whole(), others.whole()...);
    }

private:
    template <class>
    friend class Shared;

    struct Held {
        explicit Held(std::unique_ptr<Kernel> made) : kernel(std::move(made)) {}

        std::unique_ptr<Kernel> kernel;
        std::mutex mutex;
        uint64_t fork_depth = kernel::fork_depth();
    };

    /// A kernel that was caught half way through a call cannot even be destroyed.
    void abandon_if_torn()
    {
        if (!held_ || held_->fork_depth == kernel::fork_depth())
            return;
        held_->fork_depth = kernel::fork_depth();
        if (held_->mutex.try_lock())
            held_->mutex.unlock();
        else
            std::ignore = held_.release();
    }

    Held& whole()
    {
        abandon_if_torn();
        if (!held_) {
            auto made = std::make_unique<Held>(make_());
            // A plug-in's constructor may have let another thread get here first.
            if (!held_)
                held_ = std::move(made);
        }
        return *held_;
    }

    Recipe make_;
    std::unique_ptr<Held> held_;
};

/// The constructor of a Shared kernel, from a function that makes the kernel.
template <class... Args, class Make>
auto shared_init_with(Make make)
{
    using Kernel = typename std::invoke_result_t<Make, Args...>::element_type;
    return py::init([make](const Args&... args) {
        return std::make_unique<Shared<Kernel>>([=] { return make(args...); });
    });
}

/// The same from the kernel's own constructor.
template <class Kernel, class... Args>
auto shared_init()
{
    return shared_init_with<Args...>(
        [](const Args&... args) { return std::make_unique<Kernel>(args...); });
}

/// A batch of channels, as paths or as taps.
class Channels
{
public:
    /// Each is (channels, paths).
    Channels(const Array<cfloat>& gains, const Array<double>& delays,
             const Array<double>& dopplers);
    /// `gains` is (channels, samples, taps).
    Channels(Array<cfloat> gains, int first_delay);

    /// Neither needs the GIL.
    void load(int64_t index, kernel::ChannelMatrix& matrix) const;
    void apply(int64_t index, const kernel::Frame& frame, const cfloat* in, cfloat* out) const;

private:
    void check(int64_t index, const kernel::Frame& frame) const;

    py::ssize_t size_ = 0;
    py::ssize_t width_ = 0;
    std::vector<kernel::Path> paths_;
    std::optional<Array<cfloat>> taps_;
    int first_delay_ = 0;
};

/// Loads channels by their index, unless the matrix holds that one already.
class ChannelLoader
{
public:
    explicit ChannelLoader(const Channels& channels) : channels_(channels) {}

    void load(int64_t index, kernel::ChannelMatrix& matrix)
    {
        if (index != loaded_ || index < 0)
            channels_.load(index, matrix);
        loaded_ = index;
    }

private:
    const Channels& channels_;
    int64_t loaded_ = -1;
};

void bind_waveform(py::module_& module);
void bind_channel(py::module_& module);
void bind_detection(py::module_& module);
void bind_estimation(py::module_& module);
void bind_isac(py::module_& module);
void bind_coding(py::module_& module);
void bind_receiver(py::module_& module);
void bind_link(py::module_& module);
void bind_measure(py::module_& module);
void bind_transport(py::module_& module);
void bind_plugins(py::module_& module);

} // namespace gr::otfs::bindings
