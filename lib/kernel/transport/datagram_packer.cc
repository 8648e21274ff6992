// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/transport/datagram_packer.h"

#include "kernel/core/integers.h"
#include "kernel/transport/erasure_code.h"

#include <algorithm>

namespace gr::otfs::kernel {
namespace {

using framing::Bytes;

/// The rest of the age limit is left for the receiver, and for threads that wake late.
constexpr double senders_share = 0.8;
/// A HackRF's driver takes 8 ms of samples at once, which must all be ready.
constexpr double longest_lead_s = 0.02;
constexpr double longest_group_s = 0.1;
constexpr size_t largest_group = 64;
/// A radio whose crystal is slow must not gather a queue that cannot be seen from here.
constexpr double slowest_crystal = 1.0002;
constexpr size_t max_queued_bytes = size_t{1} << 24;
constexpr size_t max_queued_datagrams = size_t{1} << 17;

} // namespace

DatagramPacker::DatagramPacker(const Settings& settings, uint64_t identity)
    : repair_percent_(settings.repair_percent),
      budget_s_(senders_share * (settings.max_age_s - settings.radio_delay_s)),
      sender_(identity & framing::sender.mask()), number_(identity >> 16)
{
    require(settings.max_wait_s >= 0, "max_wait_s is ", settings.max_wait_s, ": use 0 or more");
    require(settings.radio_delay_s >= 0, "radio_delay_s is ", settings.radio_delay_s,
            ": use 0 or more");
    require(budget_s_ > 0, "max_age_s is ", settings.max_age_s, ": use more than the ",
            settings.radio_delay_s, " s that the radio takes");
    require(repair_percent_ >= 0 && repair_percent_ <= 200, "repair_percent is ", repair_percent_,
            ": use 0 to 200");
    if (repair_percent_ > 0) {
        // Behind a hole, a datagram waits for the end of its group, and as long again if that is
        // lost too.
        const double expansion = 1 + repair_percent_ / 100.0;
        group_s_ = std::min(longest_group_s, budget_s_ / 4 / expansion);
        budget_s_ -= 2 * group_s_ * expansion;
    }
    wait_s_ = std::min(settings.max_wait_s, budget_s_ / 2);
    lead_s_ = std::min(longest_lead_s, budget_s_ / 3);
}

void DatagramPacker::add(const uint8_t* datagram, size_t size, double arrived_s)
{
    require(size <= framing::max_datagram_bytes, "a datagram has ", size, " bytes: send at most ",
            framing::max_datagram_bytes);
    if (queued_bytes_ + size > max_queued_bytes || queue_.size() == max_queued_datagrams) {
        ++dropped_;
        return;
    }
    Bytes bytes;
    bytes.reserve(size + 3);
    // LEB128: seven bits a byte, lowest first. The top bit says that another byte follows.
    size_t rest = size;
    for (; rest >= 0x80; rest >>= 7)
        bytes.push_back(static_cast<uint8_t>(rest | 0x80));
    bytes.push_back(static_cast<uint8_t>(rest));
    bytes.insert(bytes.end(), datagram, datagram + size);
    queued_bytes_ += bytes.size();
    queue_.push_back({std::move(bytes), arrived_s});
}

size_t DatagramPacker::room(const Outlet& outlet) const
{
    // A repair packet holds the symbol's length too, and must fit the same frames.
    return outlet.packet_bytes - framing::pointer.end() -
           (repair_percent_ > 0 ? framing::symbol_length.bytes : 0);
}

size_t DatagramPacker::most_sources(const Outlet& outlet) const
{
    return static_cast<size_t>(std::clamp<double>(group_s_ / outlet.packet_s, 1, largest_group));
}

size_t DatagramPacker::repairs_for(size_t sources) const
{
    return units_for(static_cast<int>(sources) * repair_percent_, 100);
}

void DatagramPacker::pop()
{
    queued_bytes_ -= queue_.front().bytes.size() - begun_;
    begun_ = 0;
    queue_.pop_front();
}

/// Drops the oldest datagrams that would be too late if they went on at `place` in a packet that
/// goes on the air at `start_s`.
void DatagramPacker::expire(double start_s, size_t place, const Outlet& outlet)
{
    const size_t k = most_sources(outlet);
    while (!queue_.empty()) {
        const Waiting& oldest = queue_.front();
        const size_t further_packets = (place + oldest.bytes.size() - begun_ - 1) / room(outlet);
        const size_t repairs =
            repairs_.size() + (group_.size() + further_packets) / k * repairs_for(k);
        const double slack_s =
            budget_s_ - slowest_crystal * outlet.packet_s * (1 + further_packets + repairs);
        // A queue that cannot drain stays at its limit, so a shorter one then loses no more.
        const double limit_s = is_overloaded_ && begun_ == 0 ? slack_s / 2 : slack_s;
        if (slack_s > 0 && start_s - oldest.arrived_s <= limit_s)
            return;
        is_overloaded_ = is_overloaded_ || slack_s > 0;
        pop();
        ++expired_;
    }
}

Bytes DatagramPacker::fill_packet(double start_s, const Outlet& outlet)
{
    constexpr size_t header = framing::pointer.end();
    Bytes packet = framing::new_packet(framing::Kind::datagrams, sender_, header);
    packet.reserve(outlet.packet_bytes);
    uint64_t first_start = framing::no_start;
    for (size_t place = 0; place < room(outlet); place = packet.size() - header) {
        expire(start_s, place, outlet);
        if (queue_.empty())
            break;
        if (begun_ == 0)
            first_start = std::min<uint64_t>(first_start, place);
        const Bytes& bytes = queue_.front().bytes;
        const size_t count = std::min(bytes.size() - begun_, room(outlet) - place);
        packet.insert(packet.end(), &bytes[begun_], &bytes[begun_] + count);
        begun_ += count;
        queued_bytes_ -= count;
        if (begun_ == bytes.size()) {
            pop();
            ++sent_;
        }
    }
    framing::packet_number.write(number_++, packet);
    framing::pointer.write(first_start, packet);
    if (repair_percent_ > 0) {
        const double silence_s = group_s_ + 2 * outlet.packet_s + longest_lead_s;
        framing::hold.write(std::min(std::ceil(silence_s / framing::hold_unit_s), 255.0), packet);
        framing::symbol_index.write(group_.size(), packet);
        group_.push_back(framing::source_symbol(packet.data(), packet.size()));
    }
    return packet;
}

void DatagramPacker::close_group()
{
    const auto k = static_cast<int>(group_.size());
    size_t size = 0;
    for (const Bytes& symbol : group_)
        size = std::max(size, symbol.size());
    Bytes sources(k * size);
    for (int j = 0; j < k; ++j)
        std::copy(group_[j].begin(), group_[j].end(), &sources[j * size]);
    const ErasureCode code(k, static_cast<int>(size));
    constexpr size_t header = framing::group_size.end();
    for (uint32_t index = k; index < k + repairs_for(k); ++index) {
        Bytes packet = framing::new_packet(framing::Kind::repair, sender_, header + size);
        framing::packet_number.write(number_ - k, packet);
        framing::symbol_index.write(index, packet);
        framing::group_size.write(k, packet);
        code.encode(sources.data(), index, &packet[header]);
        repairs_.push_back(std::move(packet));
    }
    group_.clear();
}

double DatagramPacker::partial_packet_due_s(const Outlet& outlet) const
{
    // To leave before the air is nearly free would only move the wait to where no datagram can
    // join.
    return std::max(queue_.front().arrived_s + (is_ending_ ? 0 : wait_s_),
                    booked_until_s_ - outlet.packet_s);
}

double DatagramPacker::due_s(const Outlet& outlet) const
{
    // Several packets at each call cost less than one at each of several.
    const double refill_s = booked_until_s_ - 0.75 * lead_s_;
    if (!repairs_.empty() || queued_bytes_ >= room(outlet))
        return refill_s;
    return std::min(queue_.empty() ? HUGE_VAL : partial_packet_due_s(outlet),
                    group_.empty() ? HUGE_VAL : group_ends_s_);
}

std::optional<Bytes> DatagramPacker::next(double now_s, Outlet& outlet)
{
    require(outlet.packet_bytes >= min_packet_bytes && outlet.packet_s > 0, "a packet of ",
            outlet.packet_bytes, " bytes is too small: use ", min_packet_bytes, " or more");
    const double start_s = std::max(booked_until_s_, now_s + outlet.delay_s);
    expire(start_s, 0, outlet);
    is_overloaded_ = is_overloaded_ && !queue_.empty();
    if (!group_.empty() && (now_s >= group_ends_s_ || group_.size() >= most_sources(outlet) ||
                            (is_ending_ && queue_.empty())))
        close_group();

    const double lead_s = std::max(lead_s_, 2 * outlet.packet_s);
    if (booked_until_s_ - now_s >= lead_s || outlet.backlog * outlet.packet_s >= lead_s ||
        outlet.free_places == 0)
        return std::nullopt;
    Bytes packet;
    if (!repairs_.empty()) {
        packet = std::move(repairs_.front());
        repairs_.pop_front();
        ++repair_packets_;
    } else if (queued_bytes_ >= room(outlet) ||
               (!queue_.empty() && now_s >= partial_packet_due_s(outlet))) {
        if (group_.empty())
            group_ends_s_ = now_s + group_s_;
        packet = fill_packet(start_s, outlet);
        ++packets_;
    } else {
        return std::nullopt;
    }
    booked_until_s_ = std::max(booked_until_s_, now_s) + slowest_crystal * outlet.packet_s;
    outlet.delay_s += outlet.packet_s;
    ++outlet.backlog;
    --outlet.free_places;
    return packet;
}

std::map<std::string, uint64_t> DatagramPacker::counters() const
{
    return {{"sent", sent_},       {"queued", queue_.size()}, {"expired", expired_},
            {"dropped", dropped_}, {"packets", packets_},     {"repair_packets", repair_packets_}};
}

} // namespace gr::otfs::kernel
