// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the reassembler on frames that are given as text, on the link of test_reassembly.py.
//
// A line in:  seq packet_bytes fragment sample cfo_hz bytes, in hexadecimal or "-" if they failed
// A line out: lost_packets orphans waiting_frames duplicates sample payload, or "0 -" for no packet
#include <gnuradio/otfs/kernel/format/link_format.h>
#include <gnuradio/otfs/kernel/format/reassembler.h>

#include <boost/algorithm/hex.hpp>

#include <iostream>

using namespace gr::otfs::kernel;

int main()
try {
    Pilot pilot;
    pilot.kind = PilotKind::spread;
    pilot.taps = 7;
    Header header;
    header.mode = Mode::named("qpsk", "conv", "1/2");
    Reassembler reassembler(LinkFormat({Frame(64, 12, Prefix::rcp, 6, pilot), header.mode}));
    Measurements measured;
    for (std::string text; std::cin >> header.seq >> header.packet_bytes >> header.fragment >>
                           measured.sample >> measured.cfo_hz >> text;) {
        const Packet* packet = nullptr;
        if (text == "-") {
            reassembler.add_failed(header, measured);
        } else {
            std::vector<uint8_t> bytes;
            boost::algorithm::unhex(text, std::back_inserter(bytes));
            packet = reassembler.add(header, bytes, measured);
        }
        std::cout << reassembler.lost_packets() << ' ' << reassembler.orphans() << ' '
                  << reassembler.waiting_frames() << ' ' << reassembler.duplicates() << ' ';
        if (packet != nullptr) {
            std::cout << packet->measured.sample << ' ';
            boost::algorithm::hex(packet->payload, std::ostream_iterator<char>(std::cout));
        } else {
            std::cout << "0 -";
        }
        std::cout << '\n';
    }
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
