// SPDX-License-Identifier: GPL-3.0-or-later
// A path of release 1.0.0, with all that it declared.
#pragma once

#include <gnuradio/otfs/kernel/code.h>
#include <gnuradio/otfs/kernel/format/header.h>
#include <gnuradio/otfs/kernel/link/packet_encoder.h>
#include <gnuradio/otfs/kernel/link_format.h>
