"""What the simulator adds to the command line."""

from taktline import hookimpl
from taktline.hookspecs import Command
from taktline_simulator._commands import compare, demo, emulate, simulate, study, tune, whatif


@hookimpl
def taktline_commands() -> list[Command]:
    return [
        simulate.COMMAND,
        compare.COMMAND,
        tune.COMMAND,
        study.COMMAND,
        whatif.COMMAND,
        emulate.COMMAND,
        demo.COMMAND,
    ]
