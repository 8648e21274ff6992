// SPDX-License-Identifier: GPL-3.0-or-later
// A path of release 1.0.0, with all that it declared.
#pragma once

#include <gnuradio/otfs/kernel/reassembler.h>
#include <gnuradio/otfs/kernel/sync/synchronizer.h>
