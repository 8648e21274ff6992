// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/format/reassembler.h>

#include "kernel/format/duplicate_filter.h"
#include "kernel/format/fragment_store.h"
#include "kernel/format/loss_counter.h"

namespace gr::otfs::kernel {

struct Reassembler::State {
    explicit State(AirFormat air_format) : format(std::move(air_format)), filter(format) {}

    /// `bytes` is null for a frame that failed.
    const Packet* add(const Header& header, const std::vector<uint8_t>* bytes,
                      const Measurements& measured);

    AirFormat format;
    DuplicateFilter filter;
    FragmentStore fragments;
    LossCounter losses;
    uint64_t frames_taken = 0;
    uint64_t duplicates = 0;
};

const Packet* Reassembler::State::add(const Header& header, const std::vector<uint8_t>* bytes,
                                      const Measurements& measured)
{
    const Copy copy = filter.classify(header, bytes, measured.sample);
    if (copy == Copy::redundant) {
        duplicates += bytes != nullptr ? 1 : 0;
        return nullptr;
    }
    const Arrival arrival{header, format.frames_for(header.mode, header.packet_bytes),
                          ++frames_taken};
    fragments.expire(arrival.time);
    if (bytes == nullptr) {
        losses.add_failed(arrival);
        return nullptr;
    }
    const Packet* packet = fragments.add(arrival, *bytes, measured);
    losses.add_good(arrival, copy == Copy::first_good, packet != nullptr);
    return packet;
}

Reassembler::Reassembler(AirFormat format) : state_(std::make_unique<State>(std::move(format))) {}

Reassembler::~Reassembler() = default;

Reassembler::Reassembler(const Reassembler& other) : state_(std::make_unique<State>(*other.state_))
{
}

Reassembler& Reassembler::operator=(const Reassembler& other)
{
    if (this != &other)
        *state_ = *other.state_;
    return *this;
}

const Packet* Reassembler::add(const Header& header, const std::vector<uint8_t>& bytes,
                               const Measurements& measured)
{
    require(header.suits(state_->format) &&
                bytes.size() == static_cast<size_t>(header.fragment_bytes(state_->format)),
            "the header does not describe a frame of ", bytes.size(), " bytes on this link");
    return state_->add(header, &bytes, measured);
}

void Reassembler::add_failed(const Header& header, const Measurements& measured)
{
    require(header.suits(state_->format), "the header does not describe a frame on this link");
    state_->add(header, nullptr, measured);
}

uint64_t Reassembler::orphans() const
{
    return state_->fragments.orphans();
}

uint64_t Reassembler::waiting_frames() const
{
    return state_->fragments.size();
}

uint64_t Reassembler::duplicates() const
{
    return state_->duplicates;
}

uint64_t Reassembler::lost_packets() const
{
    return state_->losses.lost();
}

} // namespace gr::otfs::kernel
