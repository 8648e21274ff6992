// SPDX-License-Identifier: GPL-3.0-or-later
// The table of modes: the header's numbers for modulations, codes and code rates.
#include <gnuradio/otfs/kernel/format/mode.h>

#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

namespace {

struct Modulation {
    const char* name;
    int bits;
    double highest_level;
};

struct CodeFamily {
    const char* name;
};

struct CodeRate {
    const char* name;
    int numerator;
    int denominator;
};

// A row's index is its number in the header, so rows are only ever appended.
constexpr Modulation modulations[] = {
    {"bpsk", 1, 0.5},  {"qpsk", 2, 0.5},  {"8psk", 3, 0.5},
    {"16qam", 4, 0.5}, {"64qam", 6, 0.4}, {"256qam", 8, 0.3},
};
constexpr CodeFamily codes[] = {{"conv"}, {"ldpc"}, {"turbo"}};
constexpr CodeRate rates[] = {
    {"1/4", 1, 4}, {"1/3", 1, 3}, {"1/2", 1, 2}, {"2/3", 2, 3}, {"3/4", 3, 4}, {"5/6", 5, 6},
};

template <const auto& Table>
const std::vector<std::string>& names_in()
{
    static const std::vector<std::string> names = [] {
        std::vector<std::string> all;
        for (const auto& row : Table)
            all.emplace_back(row.name);
        return all;
    }();
    return names;
}

[[maybe_unused]] const auto made_at_load = {&names_in<modulations>(), &names_in<codes>(),
                                            &names_in<rates>()};

int index_of(const char* what, const std::string& name, const std::vector<std::string>& names)
{
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "unknown ", what, " '", name, "': choose from ", joined(names));
    return static_cast<int>(found - names.begin());
}

} // namespace

const std::vector<std::string>& Mode::modulation_names()
{
    return names_in<modulations>();
}

std::vector<std::string> link_code_names()
{
    return names_in<codes>();
}

const std::vector<std::string>& Mode::code_rate_names()
{
    return names_in<rates>();
}

Mode Mode::named(const std::string& modulation, const std::string& code,
                 const std::string& code_rate)
{
    return {index_of("modulation", modulation, modulation_names()),
            index_of("code", code, names_in<codes>()),
            index_of("code rate", code_rate, code_rate_names())};
}

bool Mode::is_known() const
{
    return static_cast<size_t>(modulation) < std::size(modulations) &&
           static_cast<size_t>(code) < std::size(codes) &&
           static_cast<size_t>(code_rate) < std::size(rates);
}

const std::string& Mode::modulation_name() const
{
    return modulation_names().at(modulation);
}

const std::string& Mode::code_name() const
{
    return names_in<codes>().at(code);
}

const std::string& Mode::code_rate_name() const
{
    return code_rate_names().at(code_rate);
}

int64_t Mode::information_bits(int cells) const
{
    const CodeRate& rate = rates[code_rate];
    return int64_t{cells} * modulations[modulation].bits * rate.numerator / rate.denominator;
}

// Shannon's limit, and a margin for the linear equaliser, which grows as the code gets weaker.
double Mode::ample_snr() const
{
    const double rate = 1.0 * rates[code_rate].numerator / rates[code_rate].denominator;
    return (std::exp2(rate * modulations[modulation].bits) - 1) * 2.5 / (1 - rate);
}

double Mode::highest_level() const
{
    return modulations[modulation].highest_level;
}

} // namespace gr::otfs::kernel
