// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/mcs_names.h"

#include "blocks/frame_info.h"

namespace gr::otfs {
namespace {

/// In lower case, without spaces, and fit for a line of the log.
std::string chosen_name(const std::string& given, const std::string& now, const std::string& links)
{
    constexpr size_t longest = 40;
    std::string name;
    for (const char letter : given.substr(0, longest))
        if (letter >= 'A' && letter <= 'Z')
            name += static_cast<char>(letter - 'A' + 'a');
        else if (letter != ' ')
            name += letter > ' ' && letter <= '~' ? letter : '?';
    return name.empty() ? now : name == "default" ? links : name;
}

/// "1/2" for a number near it, as a Link takes one.
std::string code_rate_named(const std::string& text)
{
    std::istringstream stream(text);
    double number = 0;
    if (text.find('/') == std::string::npos && stream >> number && stream.eof())
        for (const std::string& name : kernel::Mode::code_rate_names())
            if (std::abs(std::stod(name) / std::stod(name.substr(name.find('/') + 1)) - number) <
                0.005)
                return name;
    return text;
}

std::string mcs_name_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = pmt::dict_ref(dictionary, key, pmt::PMT_NIL);
    if (const std::optional<double> number = as_number(value))
        return kernel::text_of(*number);
    if (value && pmt::is_symbol(value))
        return pmt::symbol_to_string(value);
    kernel::require(value && pmt::is_null(value), key, " is no name: give a symbol");
    return "";
}

} // namespace

kernel::Mode changed_mode(const kernel::LinkFormat& link, const kernel::Mode& mode,
                          const McsNames& names)
{
    const kernel::Mode own = link.transmitter().mode;
    const kernel::Mode changed = kernel::Mode::named(
        chosen_name(names.modulation, mode.modulation_name(), own.modulation_name()),
        chosen_name(names.code, mode.code_name(), own.code_name()),
        code_rate_named(chosen_name(names.code_rate, mode.code_rate_name(), own.code_rate_name())));
    if (!(changed == mode))
        link.check_mode(changed);
    return changed;
}

McsNames mcs_names_in(const pmt::pmt_t& dictionary)
{
    return {mcs_name_in(dictionary, keys().tx_modulation), mcs_name_in(dictionary, keys().tx_code),
            mcs_name_in(dictionary, keys().tx_code_rate)};
}

pmt::pmt_t mcs_dictionary(const kernel::Mode& mode)
{
    pmt::pmt_t info = pmt::make_dict();
    info = pmt::dict_add(info, keys().tx_modulation, pmt::intern(mode.modulation_name()));
    info = pmt::dict_add(info, keys().tx_code, pmt::intern(mode.code_name()));
    return pmt::dict_add(info, keys().tx_code_rate, pmt::intern(mode.code_rate_name()));
}

} // namespace gr::otfs
