"""The table of commands, and the exit status of each kind of failure."""

import importlib
import os
import sys
import warnings

from .._build import VERSION
from ..core import files
from ..core.interrupts import terminated_as_by_ctrl_c
from ..installation.preflight import CANNOT_IMPORT
from ..io.raw import RecordingError
from ..receiver.plugins import load_plugin
from .arguments import Parser
from .stdout import flush_results, keep_stdout_for_results

# Each command is a module with add_arguments(parser) and run(args), which returns the exit status.
# A command with steps returns from add_arguments the parsers of those that take plug-ins.
COMMANDS = {
    "loopback": "send packets through an emulated channel, and count them",
    "tx": "send a file or UDP datagrams as packets",
    "rx": "receive packets, or the datagrams in them",
    "send-file": "send a file with its name, its hash and an erasure code",
    "receive-file": "receive such files into a folder",
    "measure": "measure links between two radios, and log the channel",
    "sweep": "simulate error rates against the SNR or any other setting",
    "reproduce": "run the experiments of the thesis, and compare with its figures",
    "plan": "propose a link for a carrier, a bandwidth, a speed and a delay spread",
    "sense": "find and follow the targets in an echo",
    "bench": "measure the speed, and the sample rate that this machine sustains",
    "examples": "list the example flowgraphs, or copy one out",
    "doctor": "check the installation, and give the fix for each fault",
}
# These reserve standard output themselves, if they have a use for it.
_NEED_NOT_PRINT = ("tx", "rx", "send-file", "measure")

FAILURE = 1
WRONG_CALL = 2


def _parser(command: str) -> Parser:
    parser = Parser(prog="otfs", description="OTFS modem and simulator for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-otfs {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary)
        # Only the chosen command is imported, so none pays for another's libraries.
        if name == command:
            module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
            subparser.description = module.__doc__
            subparser.set_defaults(run=module.run, plugin=[])
            for innermost in module.add_arguments(subparser) or [subparser]:
                innermost.add_argument(
                    "--plugin",
                    action="append",
                    default=[],
                    metavar="FILE.py|MODULE",
                    help="first run this code, which registers algorithms or waveforms "
                    "(repeatable)",
                )
    return parser


def _fail(command: str, message: object, status: int) -> int:
    print(f"otfs {command}: {' '.join(str(message).split())}", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _run(words: list[str]) -> int:
    try:
        args = _parser(words[0]).parse_args(words)
        keep_stdout_for_results()
        with files.command(lambda note: print(note, file=sys.stderr)), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            if args.command not in _NEED_NOT_PRINT:
                files.reserve_for_printing()
            for plugin in args.plugin:
                load_plugin(plugin)
                module_file = getattr(sys.modules.get(plugin), "__file__", None)
                files.note_input(module_file or os.path.expanduser(plugin))
            status: int = args.run(args)
        return status
    finally:
        flush_results()


@terminated_as_by_ctrl_c()
def run_command(words: list[str]) -> int:
    if not words:
        _parser("").print_help(sys.stderr)
        return WRONG_CALL
    command = words[0]
    try:
        return _run(words)
    except BrokenPipeError:
        return FAILURE
    except RecordingError as error:
        return _fail(command, error, FAILURE)
    except ValueError as error:
        return _fail(command, error, WRONG_CALL)
    except OSError as error:
        named = f"{error.filename}: {error.strerror}" if error.filename else error
        return _fail(command, named, FAILURE)
    except (RuntimeError, MemoryError) as error:
        return _fail(command, str(error) or "out of memory", FAILURE)
    except ImportError as error:
        if str(error).startswith(CANNOT_IMPORT):
            raise
        return _fail(command, f"{error}: otfs doctor says what to install", FAILURE)
    except KeyboardInterrupt:
        return _fail(command, "interrupted", FAILURE)
