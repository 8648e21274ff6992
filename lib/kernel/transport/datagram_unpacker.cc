// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/transport/datagram_unpacker.h"

#include "kernel/transport/erasure_code.h"

#include <gnuradio/otfs/kernel/format/air_format.h>

#include <algorithm>
#include <utility>

namespace gr::otfs::kernel {
namespace {

using framing::Bytes;

constexpr uint64_t number_mask = framing::packet_number.mask();

struct Length {
    size_t own_bytes;
    size_t value;
};

/// The LEB128 number at the start, if it ends within these bytes.
std::optional<Length> length_at(const uint8_t* bytes, size_t count)
{
    constexpr size_t longest = 3;
    size_t value = 0;
    for (size_t i = 0; i < std::min(count, longest); ++i) {
        value |= size_t{bytes[i] & 0x7FU} << (7 * i);
        if (bytes[i] < 0x80)
            return Length{i + 1, value};
    }
    return count < longest ? std::nullopt : std::optional(Length{longest, SIZE_MAX});
}

} // namespace

DatagramUnpacker::Sender& DatagramUnpacker::sender_of(const uint8_t* packet)
{
    const uint64_t id = framing::sender.read(packet);
    const auto known = std::find_if(senders_.begin(), senders_.end(),
                                    [id](const Sender& sender) { return sender.id == id; });
    if (known != senders_.end()) {
        senders_.splice(senders_.begin(), senders_, known);
        return senders_.front();
    }
    if (senders_.size() == framing::most_senders) {
        pass_on(senders_.back(), true);
        senders_.pop_back();
    }
    senders_.emplace_front().id = id;
    return senders_.front();
}

bool DatagramUnpacker::add(const uint8_t* packet, size_t size, double now_s)
{
    using framing::Kind;
    const bool is_source = is_packet(Kind::datagrams, framing::pointer.end(), packet, size);
    const bool is_repair = is_packet(Kind::repair, framing::group_size.end(), packet, size) &&
                           framing::group_size.read(packet) > 0 &&
                           framing::symbol_index.read(packet) >= framing::group_size.read(packet);
    if (!(is_source || is_repair) || size > AirFormat::max_packet_bytes)
        return false;
    ++packets_;
    Sender& sender = sender_of(packet);
    sender.heard_s = now_s;
    if (is_source)
        add_source(sender, packet, size);
    else
        add_repair(sender, packet, size);
    pass_on(sender, false);
    return true;
}

void DatagramUnpacker::begin_group(Sender& sender, uint64_t group)
{
    pass_on(sender, true);
    sender.group = group;
    sender.sources.clear();
    sender.repairs.clear();
    sender.passed = 0;
}

void DatagramUnpacker::add_source(Sender& sender, const uint8_t* packet, size_t size)
{
    const size_t index = framing::symbol_index.read(packet);
    const uint64_t group = (framing::packet_number.read(packet) - index) & number_mask;
    // An index that goes back is a recording that is played again.
    if (group != sender.group || index < sender.sources.size())
        begin_group(sender, group);
    sender.hold_s = framing::hold_unit_s * framing::hold.read(packet);
    sender.sources.resize(index);
    sender.sources.push_back(framing::source_symbol(packet, size));
}

void DatagramUnpacker::add_repair(Sender& sender, const uint8_t* packet, size_t size)
{
    const size_t k = framing::group_size.read(packet);
    const uint64_t group = framing::packet_number.read(packet);
    if (group != sender.group || sender.sources.size() > k)
        begin_group(sender, group);
    if (sender.passed == k)
        return;
    sender.sources.resize(k);
    sender.repairs[framing::symbol_index.read(packet)].assign(packet + framing::group_size.end(),
                                                              packet + size);
    const auto lost = std::count(sender.sources.begin(), sender.sources.end(), Bytes());
    if (sender.repairs.size() < static_cast<size_t>(lost))
        return;

    const size_t symbol_bytes = size - framing::group_size.end();
    std::vector<ErasureCode::Symbol> symbols;
    const auto use = [&](uint32_t index, Bytes& symbol) {
        if (!symbol.empty() && symbol.size() <= symbol_bytes) {
            symbol.resize(symbol_bytes);
            symbols.push_back({index, symbol.data()});
        }
    };
    for (uint32_t j = 0; j < k; ++j)
        use(j, sender.sources[j]);
    for (auto& [index, symbol] : sender.repairs)
        use(index, symbol);
    Bytes all(k * symbol_bytes);
    if (!ErasureCode(static_cast<int>(k), static_cast<int>(symbol_bytes))
             .decode(symbols, all.data()))
        return;
    for (size_t j = sender.passed; j < k; ++j)
        if (sender.sources[j].empty()) {
            sender.sources[j].assign(&all[j * symbol_bytes], &all[j * symbol_bytes] + symbol_bytes);
            ++repaired_packets_;
        }
}

void DatagramUnpacker::pass_on(Sender& sender, bool skips_holes)
{
    for (; sender.passed < sender.sources.size(); ++sender.passed) {
        const Bytes& symbol = sender.sources[sender.passed];
        if (!symbol.empty())
            read(sender, (sender.group + sender.passed) & number_mask, symbol);
        else if (!skips_holes)
            return;
    }
}

void DatagramUnpacker::read(Sender& sender, uint64_t number, const Bytes& symbol)
{
    // A symbol that was repaired from forged packets may hold anything.
    constexpr size_t before = framing::symbol_length.end();
    constexpr size_t header = before + framing::pointer.bytes;
    const size_t end =
        symbol.size() < header ? 0 : before + framing::symbol_length.read(symbol.data());
    if (end <= header || end > symbol.size())
        return;
    const uint64_t skipped = (number - sender.expected.value_or(number)) & number_mask;
    if (skipped > 0)
        sender.unfinished.clear();
    lost_packets_ += skipped <= number_mask / 2 ? skipped : 0;
    sender.expected = (number + 1) & number_mask;

    const size_t pointer = read_number(&symbol[before], framing::pointer.bytes);
    const uint8_t* const start = symbol.data() + std::min(header + pointer, end);
    if (!sender.unfinished.empty()) {
        sender.unfinished.insert(sender.unfinished.end(), &symbol[header], start);
        cut_datagrams(sender.unfinished);
    }
    if (pointer != framing::no_start) {
        sender.unfinished.assign(start, symbol.data() + end);
        cut_datagrams(sender.unfinished);
    }
}

/// Leaves the start of the first datagram that is not whole.
void DatagramUnpacker::cut_datagrams(Bytes& bytes)
{
    const uint8_t* next = bytes.data();
    const uint8_t* const end = next + bytes.size();
    while (const std::optional<Length> length = length_at(next, end - next)) {
        if (length->value > framing::max_datagram_bytes) {
            next = end;
        } else if (length->own_bytes + length->value <= static_cast<size_t>(end - next)) {
            next += length->own_bytes + length->value;
            whole_.emplace_back(next - length->value, next);
            ++datagrams_;
        } else {
            break;
        }
    }
    bytes.erase(bytes.begin(), bytes.begin() + (next - bytes.data()));
}

double DatagramUnpacker::due_s() const
{
    double due_s = HUGE_VAL;
    for (const Sender& sender : senders_)
        if (sender.passed < sender.sources.size())
            due_s = std::min(due_s, sender.heard_s + sender.hold_s);
    return due_s;
}

void DatagramUnpacker::advance(double now_s)
{
    for (Sender& sender : senders_)
        if (now_s >= sender.heard_s + sender.hold_s)
            pass_on(sender, true);
}

std::vector<Bytes> DatagramUnpacker::take()
{
    return std::exchange(whole_, {});
}

std::map<std::string, uint64_t> DatagramUnpacker::counters() const
{
    return {{"datagrams", datagrams_},
            {"packets", packets_},
            {"lost_packets", lost_packets_},
            {"repaired_packets", repaired_packets_}};
}

} // namespace gr::otfs::kernel
