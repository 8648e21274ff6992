// SPDX-License-Identifier: GPL-3.0-or-later
#include "results.h"

#include <gnuradio/otfs/kernel/core/common.h>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <limits>

using gr::otfs::kernel::require;

namespace {

double relative_error(const std::vector<float>& values, const std::vector<float>& expected)
{
    if (values.size() != expected.size())
        return std::numeric_limits<double>::infinity();
    double error = 0;
    double energy = 0;
    for (size_t i = 0; i < values.size(); ++i) {
        error += std::pow(double{values[i]} - expected[i], 2);
        energy += std::pow(expected[i], 2);
    }
    // A result that is empty or all zeros shows nothing. It gives NaN, and so fails.
    return std::sqrt(error / energy);
}

} // namespace

void Results::add(const std::string& name, double tolerance, std::vector<float> values)
{
    entries_[name] = {tolerance, std::move(values)};
}

void Results::add(const std::string& name, double tolerance,
                  const std::vector<std::complex<float>>& values)
{
    const auto* const parts = reinterpret_cast<const float*>(values.data());
    add(name, tolerance, std::vector<float>(parts, parts + 2 * values.size()));
}

void Results::write(const std::string& path) const
{
    std::ofstream file(path);
    file << std::setprecision(std::numeric_limits<float>::max_digits10);
    for (const auto& [name, entry] : entries_) {
        file << std::quoted(name) << ' ' << entry.tolerance << ' ' << entry.values.size();
        for (const float value : entry.values)
            file << ' ' << value;
        file << '\n';
    }
    require(file.flush().good(), "cannot write ", path);
}

Results Results::read(const std::string& path)
{
    std::ifstream file(path);
    Results results;
    for (std::string name; file >> std::quoted(name);) {
        Entry& entry = results.entries_[name];
        size_t count = 0;
        file >> entry.tolerance >> count;
        entry.values.resize(count);
        for (float& value : entry.values)
            file >> value;
        require(!file.fail(), "cannot read '", name, "' in ", path);
    }
    require(!results.entries_.empty(), "there are no results in ", path);
    return results;
}

int Results::count_differences(const Results& expected) const
{
    int differences = 0;
    for (const auto& [name, entry] : expected.entries_) {
        const auto own = entries_.find(name);
        const double error = own == entries_.end()
                                 ? std::numeric_limits<double>::infinity()
                                 : relative_error(own->second.values, entry.values);
        const bool agrees = error <= entry.tolerance;
        differences += agrees ? 0 : 1;
        std::cout << (agrees ? "  ok       " : "  DIFFERS  ") << std::left << std::setw(44) << name
                  << std::setprecision(1) << std::scientific << error << " of " << entry.tolerance
                  << " allowed\n";
    }
    return differences;
}
