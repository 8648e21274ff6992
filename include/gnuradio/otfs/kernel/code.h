// SPDX-License-Identifier: GPL-3.0-or-later
// A path of release 1.0.0, with all that it declared.
#pragma once

#include <gnuradio/otfs/kernel/coding/code.h>
#include <gnuradio/otfs/kernel/detector.h>
#include <gnuradio/otfs/kernel/format/mode.h>
