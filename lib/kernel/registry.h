// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/option_reader.h"

#include <algorithm>
#include <functional>
#include <mutex>

namespace gr::otfs::kernel {

/// The algorithms of one kind by name: the built-in ones, then those that users register.
///
/// No factory runs or is destroyed under the lock, so a factory may use the registry itself.
template <class Product, class... Args>
class Registry
{
public:
    struct BuiltIn {
        std::string name;
        std::function<std::unique_ptr<Product>(const Args&..., OptionReader&)> make;
    };
    using Factory = std::function<std::unique_ptr<Product>(const Args&..., const Options&)>;

    Registry(std::string kind, std::vector<BuiltIn> built_in)
        : kind_(std::move(kind)), built_in_(std::move(built_in))
    {
    }

    std::vector<std::string> names() const
    {
        std::vector<std::string> names(built_in_.size());
        std::transform(built_in_.begin(), built_in_.end(), names.begin(),
                       [](const BuiltIn& entry) { return entry.name; });
        const std::scoped_lock lock(mutex_);
        for (const auto& entry : registered_)
            names.push_back(entry.first);
        return names;
    }

    void set(const std::string& name, Factory factory)
    {
        require(!name.empty() && name.size() <= 64 && name != "default" && name != "custom" &&
                    name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == name.npos,
                "the ", kind_, "'s name is '", name.substr(0, 64),
                "': use 1 to 64 of a-z, 0-9 and _, other than 'default' and 'custom'");
        require(find_built_in(name) == nullptr, "the ", kind_, " '", name,
                "' is built in: choose another name");
        auto entry = factory ? std::make_shared<Factory>(std::move(factory)) : nullptr;
        const std::scoped_lock lock(mutex_);
        registered_[name].swap(entry);
        if (!registered_[name])
            registered_.erase(name);
    }

    std::unique_ptr<Product> make(const std::string& name, const Args&... args,
                                  const Options& options) const
    {
        if (const BuiltIn* entry = find_built_in(name)) {
            OptionReader reader("the " + kind_ + " " + name, options);
            std::unique_ptr<Product> product = entry->make(args..., reader);
            reader.refuse_unread();
            return product;
        }
        const std::shared_ptr<Factory> factory = find_registered(name);
        require(factory != nullptr, "unknown ", kind_, " '", name, "': choose from ",
                joined(names()));
        std::unique_ptr<Product> product = (*factory)(args..., options);
        require(product != nullptr, "the factory of the ", kind_, " ", name, " made nothing");
        return product;
    }

private:
    const BuiltIn* find_built_in(const std::string& name) const
    {
        for (const BuiltIn& entry : built_in_)
            if (entry.name == name)
                return &entry;
        return nullptr;
    }

    std::shared_ptr<Factory> find_registered(const std::string& name) const
    {
        const std::scoped_lock lock(mutex_);
        const auto entry = registered_.find(name);
        return entry != registered_.end() ? entry->second : nullptr;
    }

    std::string kind_;
    std::vector<BuiltIn> built_in_;
    std::map<std::string, std::shared_ptr<Factory>> registered_;
    mutable std::mutex mutex_;
};

} // namespace gr::otfs::kernel
