// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/fragment_store.h"

#include "kernel/format/bits.h"

namespace gr::otfs::kernel {
namespace {

/// Each wrong combination passes the CRC with a chance of 2^-32, so this bounds that risk as well
/// as the work. It covers every mix of two packets of 11 frames.
constexpr int most_combinations = 1024;

/// Another candidate for one place, and what it changes in the packet's syndrome.
struct Swap {
    size_t place;
    size_t candidate;
    uint32_t change;
};

/// Finds swaps, at most one for each place, that cancel a syndrome. A CRC is affine, so their
/// changes add up. It tries the fewest swaps first.
class SwapSearch
{
public:
    /// The swaps are in the order of their places.
    explicit SwapSearch(std::vector<Swap> swaps) : swaps_(std::move(swaps)) {}

    /// Empty if there are none.
    std::vector<Swap> cancel(uint32_t syndrome)
    {
        for (size_t count = 1; count <= swaps_.size() && budget_ > 0; ++count) {
            const int before = budget_;
            if (extend(0, count, syndrome) || budget_ == before)
                break;
        }
        return taken_;
    }

private:
    bool extend(size_t first, size_t count, uint32_t syndrome) // NOLINT(misc-no-recursion)
    {
        if (count == 0) {
            --budget_;
            return syndrome == 0;
        }
        for (size_t i = first; i < swaps_.size() && budget_ > 0; ++i) {
            if (!taken_.empty() && taken_.back().place == swaps_[i].place)
                continue;
            taken_.push_back(swaps_[i]);
            if (extend(i + 1, count - 1, syndrome ^ swaps_[i].change))
                return true;
            taken_.pop_back();
        }
        return false;
    }

    std::vector<Swap> swaps_;
    std::vector<Swap> taken_;
    int budget_ = most_combinations;
};

} // namespace

const Packet* FragmentStore::add(const Arrival& arrival, const std::vector<uint8_t>& bytes,
                                 const Measurements& measured)
{
    packet_.header = arrival.header;
    packet_.header.fragment = 0;
    if (arrival.frames == 1) {
        packet_.payload = bytes;
        packet_.measured = measured;
        return &packet_;
    }
    held_.push_back({arrival.packet_key(), arrival.header.fragment, arrival.time, measured, bytes});
    if (!arrival.is_last())
        return nullptr;
    if (find_candidates(held_.back()) && (choose_by_turns() || choose_by_search(measured.cfo_hz))) {
        take_chosen();
        return &packet_;
    }
    // The other fragments stay, since they may be another sender's.
    held_.pop_back();
    ++orphans_;
    return nullptr;
}

void FragmentStore::expire(uint64_t now)
{
    for (; !held_.empty() && now - held_.front().time > Arrival::lifetime; held_.pop_front())
        ++orphans_;
}

/// False if a place has none.
bool FragmentStore::find_candidates(const Fragment& last)
{
    candidates_.resize(last.index + 1);
    chosen_.resize(candidates_.size());
    for (auto& fitting : candidates_)
        fitting.clear();
    for (auto fragment = held_.rbegin(); fragment != held_.rend(); ++fragment)
        if (fragment->packet_key == last.packet_key &&
            candidates_[fragment->index].size() < Arrival::most_alike)
            candidates_[fragment->index].push_back(&*fragment);
    return std::none_of(candidates_.begin(), candidates_.end(),
                        [](const auto& fitting) { return fitting.empty(); });
}

/// Senders that do not overtake each other have the same rank at every place. A lone sender's
/// fragments are the newest.
bool FragmentStore::choose_by_turns()
{
    for (size_t rank = 0;; ++rank) {
        bool has_more = false;
        for (size_t place = 0; place < chosen_.size(); ++place) {
            const auto& fitting = candidates_[place];
            chosen_[place] = fitting[std::min(rank, fitting.size() - 1)];
            has_more = has_more || rank + 1 < fitting.size();
        }
        if (join() == 0)
            return true;
        if (!has_more)
            return false;
    }
}

/// Starts from the fragments whose carrier offset is nearest to the last one's.
bool FragmentStore::choose_by_search(double cfo_hz)
{
    const auto is_nearer = [cfo_hz](const Fragment* one, const Fragment* other) {
        return std::abs(one->measured.cfo_hz - cfo_hz) < std::abs(other->measured.cfo_hz - cfo_hz);
    };
    for (size_t place = 0; place < chosen_.size(); ++place)
        chosen_[place] =
            *std::min_element(candidates_[place].begin(), candidates_[place].end(), is_nearer);
    const uint32_t syndrome = join();
    if (syndrome == 0)
        return true;

    std::vector<Swap> swaps;
    for (size_t place = 0; place < chosen_.size(); ++place) {
        const Fragment* const nearest = chosen_[place];
        for (size_t i = 0; i < candidates_[place].size(); ++i) {
            chosen_[place] = candidates_[place][i];
            if (chosen_[place]->bytes != nearest->bytes)
                swaps.push_back({place, i, join() ^ syndrome});
        }
        chosen_[place] = nearest;
    }
    for (const Swap& swap : SwapSearch(std::move(swaps)).cancel(syndrome))
        chosen_[swap.place] = candidates_[swap.place][swap.candidate];
    return join() == 0;
}

/// Writes the chosen fragments into the payload. Returns the syndrome, which is 0 if the CRC holds.
uint32_t FragmentStore::join()
{
    std::vector<uint8_t>& bytes = packet_.payload;
    bytes.clear();
    for (const Fragment* fragment : chosen_)
        bytes.insert(bytes.end(), fragment->bytes.begin(), fragment->bytes.end());
    const int size = packet_.header.packet_bytes;
    return checksum<Crc32>(bytes.data(), size) ^
           static_cast<uint32_t>(read_number(&bytes[size], AirFormat::crc_bytes));
}

void FragmentStore::take_chosen()
{
    packet_.payload.resize(packet_.header.packet_bytes);
    packet_.measured = {chosen_.front()->measured.sample};
    packet_.measured.rx_time = chosen_.front()->measured.rx_time;
    packet_.measured.antennas = chosen_.front()->measured.antennas;
    const auto frames = static_cast<double>(chosen_.size());
    for (const Fragment* fragment : chosen_) {
        packet_.measured.cfo_hz += fragment->measured.cfo_hz / frames;
        packet_.measured.snr += fragment->measured.snr / frames;
        for (int antenna = 0; antenna < packet_.measured.antennas; ++antenna)
            packet_.measured.antenna_snr[antenna] +=
                fragment->measured.antenna_snr[antenna] / frames;
    }
    const auto is_chosen = [this](const Fragment& fragment) {
        const auto place = static_cast<size_t>(fragment.index);
        return place < chosen_.size() && chosen_[place] == &fragment;
    };
    // remove_if tests each fragment where it lies, before it moves it.
    held_.erase(std::remove_if(held_.begin(), held_.end(), is_chosen), held_.end());
}

} // namespace gr::otfs::kernel
