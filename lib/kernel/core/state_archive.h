// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace gr::otfs::kernel {

/// Writes values to bytes, or reads them back. A class lists its state once for both directions, in
/// a member exchange(StateArchive&).
class StateArchive
{
public:
    /// To write.
    StateArchive() = default;
    /// To read.
    explicit StateArchive(std::string_view bytes) : reads_(true), unread_(bytes) {}

    bool reads() const { return reads_; }
    const std::string& written() const { return written_; }

    /// Takes numbers, structures of them without padding, and vectors of those.
    template <class... Values>
    void operator()(Values&... values)
    {
        (exchange(values), ...);
    }

    /// A vector's length, and then each(element).
    template <class Value, class Each>
    void list(std::vector<Value>& values, Each each)
    {
        exchange_length(values);
        for (Value& value : values)
            each(value);
    }

private:
    template <class Value>
    void exchange(Value& value)
    {
        exchange_bytes(&value, 1);
    }

    template <class Value>
    void exchange(std::vector<Value>& values)
    {
        exchange_length(values);
        if (!values.empty())
            exchange_bytes(values.data(), values.size());
    }

    template <class Value>
    void exchange_length(std::vector<Value>& values)
    {
        uint64_t length = values.size();
        exchange(length);
        require_unread(length);
        values.resize(length);
    }

    template <class Value>
    void exchange_bytes(Value* values, size_t count)
    {
        static_assert(std::is_trivially_copyable_v<Value>);
        const size_t size = count * sizeof(Value);
        require_unread(size);
        if (reads_) {
            std::memcpy(static_cast<void*>(values), unread_.data(), size);
            unread_.remove_prefix(size);
        } else {
            written_.append(reinterpret_cast<const char*>(values), size);
        }
    }

    void require_unread(uint64_t size) const
    {
        require(!reads_ || size <= unread_.size(), "the saved state is cut short: save it again");
    }

    bool reads_ = false;
    std::string_view unread_;
    std::string written_;
};

} // namespace gr::otfs::kernel
