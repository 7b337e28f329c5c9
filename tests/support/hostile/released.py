"""The same for the release a179fc2, whose checkout must come first on the PYTHONPATH.

`python -m hostile.released FOLDER SHOPS` runs that many, and prints the kinds of breach as JSON. It leaves each journal
in the folder, with the state that the release had at its end.
"""

import json
import sys
from collections import Counter
from pathlib import Path

from taktline._audit import export, replay
from taktline._daemon.patrol import Patrol

from hostile.controller import PATIENCE, Controller
from hostile.plant import Breach
from hostile.world import World, random_script


class Released(Controller):
    def restart(self):
        decisions = super().restart()
        self._patrol = Patrol(self.floor, PATIENCE)
        return decisions

    def kept_idle_until_a_time(self):
        return set()

    def send(self, message, source="plc"):
        self._patrol.reports_starts.update(each["machine"] for each in message if each["type"] == "job_started")
        return super().send(message, source)

    def findings(self, now):
        list(self._patrol.lateness(self.now))  # it counts a silence from when it first sees it
        found = [*self._patrol.lateness(now), *self._patrol.deadlocks()]
        return self.alarms | {(kind, subject) for kind, subject, _ in found}

    def history(self):
        return replay.replay(self.journal).difference, [(row[0], row[3]) for row in export.operations(self.journal)][1:]


def main(folder, shops):
    kinds = Counter()
    for seed in range(int(shops)):
        world = World.of_seed(seed, Released)
        try:
            kinds[world.run(random_script(seed))] += 1
        except Breach as breach:
            kinds[breach.kind] += 1
            if breach.kind == "internal":
                continue
        Path(folder, f"{seed}.sqlite").write_bytes(world.controller.journal.database._connection.serialize())
        Path(folder, f"{seed}.json").write_text(json.dumps(world.controller.state))
    print(json.dumps(kinds))


if __name__ == "__main__":
    main(*sys.argv[1:])
