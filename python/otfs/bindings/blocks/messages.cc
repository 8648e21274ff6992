// SPDX-License-Identifier: GPL-3.0-or-later
// What keeps Python's share of each packet small.
#include "messages.h"

namespace gr::otfs::bindings {
namespace {

py::object to_scalar(const pmt::pmt_t& value)
{
    if (!value)
        return py::none();
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_uint64(value))
        return py::int_(pmt::to_uint64(value));
    return pmt::is_real(value) ? py::object(py::float_(pmt::to_double(value))) : py::none();
}

py::object to_python(const pmt::pmt_t& value)
{
    if (pmt::is_tuple(value) && pmt::length(value) == 2)
        return py::make_tuple(to_scalar(pmt::tuple_ref(value, 0)),
                              to_scalar(pmt::tuple_ref(value, 1)));
    if (pmt::is_f64vector(value))
        return py::tuple(py::cast(pmt::f64vector_elements(value)));
    return to_scalar(value);
}

/// The payload and the dictionary, in which whatever is no number, symbol, time or vector of
/// doubles is None.
py::tuple read_pdu(const pmt::pmt_t& pdu)
{
    require(pdu && pmt::is_pair(pdu) && pmt::cdr(pdu) && pmt::is_u8vector(pmt::cdr(pdu)),
            "the message is no PDU: give a pair of a dictionary and a u8vector");
    const auto is_pair = [](const pmt::pmt_t& value) { return value && pmt::is_pair(value); };
    py::dict fields;
    for (pmt::pmt_t rest = pmt::car(pdu); is_pair(rest); rest = pmt::cdr(rest))
        if (const pmt::pmt_t item = pmt::car(rest);
            is_pair(item) && pmt::car(item) && pmt::cdr(item))
            fields[to_python(pmt::car(item))] = to_python(pmt::cdr(item));
    size_t size = 0;
    const uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(pdu), size);
    return py::make_tuple(py::bytes(reinterpret_cast<const char*>(bytes), size), fields);
}

/// Keeps Python's state for the calling thread between its calls into Python, or lets it go. To
/// make that state afresh for each message maps and unmaps memory, which stalls every core.
void hold_thread_state(bool hold)
{
    thread_local bool held = false;
    if (hold && !held)
        PyGILState_Ensure();
    else if (!hold && held)
        PyGILState_Release(PyGILState_LOCKED);
    held = hold;
}

/// pmt's own binding takes the bytes only as a list, which costs as much as encoding them.
pmt::pmt_t bytes_to_pdu(const py::bytes& payload)
{
    const std::string bytes = payload;
    return pmt::cons(
        pmt::make_dict(),
        pmt::init_u8vector(bytes.size(), reinterpret_cast<const uint8_t*>(bytes.data())));
}

} // namespace

void bind_messages(py::module_& module)
{
    module.def("bytes_to_pdu", bytes_to_pdu);
    module.def("read_pdu", read_pdu);
    module.def("hold_thread_state", hold_thread_state);
}

} // namespace gr::otfs::bindings
