// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <map>
#include <string>
#include <vector>

/// What the kernels gave, by name, in a form that one machine writes and another reads.
class Results
{
public:
    /// `tolerance` is the RMS difference that another machine may show, over the values' RMS.
    void add(const std::string& name, double tolerance, std::vector<float> values);
    void add(const std::string& name, double tolerance,
             const std::vector<std::complex<float>>& values);

    void write(const std::string& path) const;
    static Results read(const std::string& path);

    /// Prints a line for each result, and returns how many differ or are missing.
    int count_differences(const Results& expected) const;

private:
    struct Entry {
        double tolerance = 0;
        std::vector<float> values;
    };
    std::map<std::string, Entry> entries_;
};
