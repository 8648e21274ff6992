// SPDX-License-Identifier: GPL-3.0-or-later
// Sends one packet as a program for release 1.0.0 would, with the pilot's row left at 0. It writes
// the burst to standard output.
#include <gnuradio/otfs/kernel/burst_shaper.h>
#include <gnuradio/otfs/kernel/packet_encoder.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

#include <cstdio>

using namespace gr::otfs::kernel;

int main()
{
    const LinkFormat link({Frame(256, 16, Prefix::rcp, 16, {PilotKind::spread, 17}), Mode()});
    const uint8_t packet[] = {'r', 'o', 'w'};
    std::vector<cfloat> data(link.frame().data_cells());
    PacketEncoder(link).encode(packet, sizeof packet, 0, data.data());
    std::vector<cfloat> grid = link.frame().pilot_grid();
    link.frame().place_data(data.data(), grid.data());
    std::vector<cfloat> symbols(link.frame().length());
    ZakTransform(link.frame()).modulate(grid.data(), symbols.data());
    std::vector<cfloat> samples(link.burst_samples());
    BurstShaper(link).shape(symbols.data(), samples.data());
    return std::fwrite(samples.data(), sizeof(cfloat), samples.size(), stdout) == samples.size()
               ? 0
               : 1;
}
