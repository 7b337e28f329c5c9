"""MLP, MLPMT and MLPMF as integer programs."""

from collections import defaultdict

from taktline_planner._groups.problem import Loading, Problem
from taktline_planner._programs import Outcome, Program


def solve_exactly(problem: Problem, time_limit: float) -> tuple[Loading | None, Outcome]:
    program, cell = Program(), problem.cell
    groups, counts = range(len(problem.sizes)), range(problem.copies[0], problem.copies[1] + 1)

    # A variable for each number of copies keeps an operation's share of work in a group linear.
    loaded: list[list[dict[int, int]]] = []  # by operation, group and number of copies
    for worth in problem.worth:
        gain = worth if problem.objective == "MLPMF" else 0.0
        loaded.append([{count: program.binary(-gain * size) for count in counts} for size in problem.sizes])
        has_count = {count: program.binary() for count in counts}
        program.require(((variable, 1) for variable in has_count.values()), least=1, most=1)
        for count, chosen in has_count.items():
            program.require([*((each[count], 1) for each in loaded[-1]), (chosen, -count)], least=0, most=0)

    def share(index: int, group: int, factor: float) -> list[tuple[int, float]]:
        return [(variable, factor / count) for count, variable in loaded[index][group].items()]

    for group, size in enumerate(problem.sizes):
        utilisation = [term for index, work in enumerate(problem.work) for term in share(index, group, work / size)]
        least, most = problem.allowed(group)
        program.require(utilisation, least=least, most=most)
        if problem.objective == "MLP":
            over, under, target = program.variable(1), program.variable(1), problem.targets[group]
            program.require([*utilisation, (over, -1), (under, 1)], least=target, most=target)

        if cell.slots(cell.operations) > problem.magazines[group]:
            slots: list[tuple[int, float]] = []
            holds: dict[str, int] = defaultdict(program.binary)
            for operation, places in zip(cell.operations, loaded, strict=True):
                slots += [(variable, operation.own_slots) for variable in places[group].values()]
                for tool in operation.tools:
                    program.require([*((each, 1) for each in places[group].values()), (holds[tool], -1)], most=0)
            slots += [(variable, cell.tool_sizes.get(tool, 1)) for tool, variable in holds.items()]
            program.require(slots, most=problem.magazines[group])

        if problem.objective == "MLPMT":
            for index, orders in problem.handovers:
                leaving = program.variable(orders)
                program.require([*share(index, group, 1), *share(index + 1, group, -1), (leaving, -1)], most=0)

    outcome = program.solve(time_limit)
    if (values := outcome.values) is None:
        return None, outcome
    return [
        frozenset(group for group in groups if any(values[each] > 0.5 for each in places[group].values()))
        for places in loaded
    ], outcome
