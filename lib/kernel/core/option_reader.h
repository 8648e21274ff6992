// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>
#include <gnuradio/otfs/kernel/core/options.h>

#include <vector>

namespace gr::otfs::kernel {

/// Joins names with commas, for a message that lists the choices.
inline std::string joined(const std::vector<std::string>& names)
{
    std::string text;
    for (const std::string& name : names)
        text += (text.empty() ? "" : ", ") + name;
    return text;
}

/// Reads an algorithm's options, checks their ranges, and refuses those that nobody read.
class OptionReader
{
public:
    OptionReader(std::string owner, Options options)
        : owner_(std::move(owner)), unread_(std::move(options))
    {
    }

    double real(const std::string& name, double fallback, double lowest, double highest)
    {
        known_.push_back(name);
        const auto entry = unread_.extract(name);
        const double value = entry.empty() ? fallback : entry.mapped();
        require(value >= lowest && value <= highest, "the option ", name, " of ", owner_, " is ",
                value, ": use ", lowest, " to ", highest);
        values_[name] = value;
        return value;
    }

    int whole(const std::string& name, int fallback, int lowest, int highest)
    {
        const double value = real(name, fallback, lowest, highest);
        require(value == std::floor(value), "the option ", name, " of ", owner_, " is ", value,
                ": use a whole number");
        return static_cast<int>(value);
    }

    void refuse_unread() const
    {
        if (!unread_.empty())
            require(false, owner_, " has no option '", unread_.begin()->first,
                    "': ", known_.empty() ? "it takes none" : "choose from " + joined(known_));
    }

    /// All that were read, defaults included.
    const Options& values() const { return values_; }

private:
    std::string owner_;
    Options unread_;
    Options values_;
    std::vector<std::string> known_;
};

} // namespace gr::otfs::kernel
