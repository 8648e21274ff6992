// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/core/fork_guard.h"
#include "kernel/core/option_reader.h"

#include <functional>
#include <mutex>
#include <optional>

namespace gr::otfs::kernel {

/// An algorithm whose options have been read and checked, but which has not been made yet.
template <class Product>
using Recipe = std::function<std::unique_ptr<Product>()>;

template <class Kind, class... Args>
auto recipe_for(const Args&... args)
{
    return [args...] { return std::make_unique<Kind>(args...); };
}

/// The algorithms of one kind by name: the built-in ones, then those that users register. Each
/// declares Traits, whose `domain` is the only one in which it works, or empty.
///
/// No factory runs or is destroyed under the lock, so a factory may use the registry itself.
template <class Product, class Traits, class... Args>
class Registry
{
public:
    struct BuiltIn {
        std::string name;
        Traits traits;
        std::function<Recipe<Product>(const Frame&, const Args&..., OptionReader&)> read;
    };
    using Factory =
        std::function<std::unique_ptr<Product>(const Frame&, const Args&..., const Options&)>;

    struct Choice {
        Traits traits;
        /// With a built-in algorithm's defaults.
        Options options;
        Recipe<Product> make;
    };

    Registry(std::string kind, std::vector<BuiltIn> built_in)
        : kind_(std::move(kind)), built_in_(std::move(built_in))
    {
    }

    std::vector<std::string> names(Domain domain) const
    {
        std::vector<std::string> names;
        for (const BuiltIn& entry : built_in_)
            if (find_built_in(entry.name, domain) == &entry)
                names.push_back(entry.name);
        const ForkGuard guard;
        const std::scoped_lock lock(mutex_);
        for (const auto& [name, entry] : registered_)
            if (works_in(entry->traits, domain) && find_built_in(name, domain) == nullptr)
                names.push_back(name);
        return names;
    }

    /// The name of an algorithm that is built in only for other waveforms is free for OTFS.
    void set(const std::string& name, Factory factory, const Traits& traits)
    {
        require(!name.empty() && name.size() <= 64 && name != "default" && name != "custom" &&
                    name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == name.npos,
                "the ", kind_, "'s name is '", name.substr(0, 64),
                "': use 1 to 64 of a-z, 0-9 and _, other than 'default' and 'custom'");
        require(find_built_in(name, Domain::delay_doppler) == nullptr, "the ", kind_, " '", name,
                "' is built in: choose another name");
        auto entry = factory ? std::make_shared<Registered>(Registered{traits, std::move(factory)})
                             : nullptr;
        const ForkGuard guard;
        const std::scoped_lock lock(mutex_);
        registered_[name].swap(entry);
        if (!registered_[name])
            registered_.erase(name);
    }

    Traits traits(const std::string& name, const Frame& frame) const
    {
        const BuiltIn* entry = find_built_in(name, frame.domain());
        return entry != nullptr ? entry->traits : registered(name, frame)->traits;
    }

    /// Checks the name, and a built-in algorithm's options. It makes nothing.
    Choice choose(const std::string& name, const Frame& frame, const Args&... args,
                  const Options& options) const
    {
        if (const BuiltIn* entry = find_built_in(name, frame.domain())) {
            OptionReader reader("the " + kind_ + " " + name, options);
            Recipe<Product> recipe = entry->read(frame, args..., reader);
            reader.refuse_unread();
            return {entry->traits, reader.values(), std::move(recipe)};
        }
        const std::shared_ptr<Registered> entry = registered(name, frame);
        return {entry->traits, options, [=] {
                    std::unique_ptr<Product> product = entry->factory(frame, args..., options);
                    require(product != nullptr, "the factory of the ", kind_, " ", name,
                            " made nothing");
                    return product;
                }};
    }

private:
    struct Registered {
        Traits traits;
        Factory factory;
    };

    static bool works_in(const Traits& traits, Domain domain)
    {
        return traits.domain.value_or(domain) == domain;
    }

    const BuiltIn* find_built_in(const std::string& name, Domain domain) const
    {
        for (const BuiltIn& entry : built_in_)
            if (entry.name == name && works_in(entry.traits, domain))
                return &entry;
        return nullptr;
    }

    std::shared_ptr<Registered> registered(const std::string& name, const Frame& frame) const
    {
        bool exists = std::any_of(built_in_.begin(), built_in_.end(),
                                  [&](const BuiltIn& entry) { return entry.name == name; });
        {
            const ForkGuard guard;
            const std::scoped_lock lock(mutex_);
            if (const auto entry = registered_.find(name); entry != registered_.end()) {
                if (works_in(entry->second->traits, frame.domain()))
                    return entry->second;
                exists = true;
            }
        }
        const std::string problem =
            exists ? "the " + kind_ + " " + name + " does not work on " + frame.waveform().name
                   : "unknown " + kind_ + " '" + name + "'";
        throw std::invalid_argument(problem + ": choose from " + joined(names(frame.domain())));
    }

    std::string kind_;
    std::vector<BuiltIn> built_in_;
    std::map<std::string, std::shared_ptr<Registered>> registered_;
    mutable std::mutex mutex_;
};

} // namespace gr::otfs::kernel
