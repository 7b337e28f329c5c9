"""Shops that ADAPTIVE was not fitted on. Each follows from its number alone."""

from itertools import pairwise
from random import Random

from taktline import Shop

LAYOUTS = ("line", "job shop", "fork", "alternatives")
_GAP = 60.0  # seconds between orders


def _routes(draw, layout, stations, products):
    """For each product, the alternative stations of each step."""
    if layout == "job shop":
        return [[[name] for name in draw.sample(stations, draw.randint(2, len(stations)))] for _ in range(products)]
    if layout == "fork":
        first, *branches, last = stations
        return [[[first], [branches[number % len(branches)]], [last]] for number in range(products)]
    cuts = [cut for cut in range(len(stations) + 1) if layout == "line" or cut != 2]
    return [[stations[low:high] for low, high in pairwise(cuts)]] * products


def _duration(form, mean):
    spread = {"exponential": mean, "lognormal": [mean, mean * 0.6], "uniform": [mean * 0.5, mean * 1.5]}
    return mean if form == "fixed" else {form: spread[form]}


def generated(number, rule, announced, orders, due_dates=False):
    """The shop, and what it has in words. `rule` runs all stations, or in every third shop those with setups."""
    draw = Random(f"generated shop {number}")
    layout = LAYOUTS[number % len(LAYOUTS)]
    names = [f"s{each + 1}" for each in range(draw.randint(4 if layout in LAYOUTS[2:] else 3, 6))]
    products = [f"p{each + 1}" for each in range(draw.randint(3, 9))]
    shares = [draw.paretovariate(1.5) for _ in products]
    shares = [share / sum(shares) for share in shares]
    routes = _routes(draw, layout, names, len(products))
    form = draw.choice(["fixed", "exponential", "lognormal", "uniform"])
    has_matrix, has_breakdowns, has_parallel = (draw.random() < share for share in (0.5, 0.35, 0.5))

    stations, times = {}, {}
    for group in dict.fromkeys(tuple(step) for route in routes for step in route):
        visitors = [index for index, route in enumerate(routes) if list(group) in route]
        machines = draw.choice([1, 2, 3]) if has_parallel else 1
        setup_share = draw.choice([0.15, 0.3, 0.6, 1.2]) if group == ("s1",) or draw.random() < 0.35 else 0
        breaks = has_breakdowns and draw.random() < 0.6
        load = draw.uniform(0.7, 0.9) / (1 + setup_share / 3) * (0.93 if breaks else 1)
        sizes = {index: draw.uniform(0.5, 1.5) for index in visitors}
        work = load * machines * len(group) * _GAP
        times[group] = {each: size * work / sum(shares[i] * sizes[i] for i in sizes) for each, size in sizes.items()}
        mean = work / sum(shares[index] for index in visitors)
        station = {"machines": machines, "dispatch": rule if setup_share or number % 3 else "FIFO"}
        if setup_share:
            station["setup"] = _duration("exponential", setup_share * mean)
        if setup_share and has_matrix:
            station["setups"] = {
                a: {
                    b: _duration("exponential", setup_share * mean * draw.uniform(0.3, 1.7)) for b in products if b != a
                }
                for a in products
            }
        if breaks:
            station["breakdowns"] = {"every": {"exponential": 53 * mean}, "repair": {"exponential": 4 * mean}}
        stations |= dict.fromkeys(group, station)

    tables = {}
    for index, (product, route) in enumerate(zip(products, routes, strict=True)):
        means = [times[tuple(step)][index] for step in route]
        steps = [{"station": step, "time": _duration(form, mean)} for step, mean in zip(route, means, strict=True)]
        tables[product] = {"arrivals": {"exponential": _GAP / shares[index]}, "route": steps}
        if due_dates:
            tables[product]["lead_time"] = draw.uniform(2.5, 5.5) * sum(means)
    simulation = {
        "horizon": orders * _GAP,
        "warmup": orders * _GAP / 11,
        "transport": 1,
        "announce": ["times", "setups"] if announced else ["times"],
    }
    shop = {"name": f"generated-{number}", "stations": stations, "products": tables, "simulation": simulation}
    extras = {
        "setup matrices": has_matrix,
        "parallel machines": any(station["machines"] > 1 for station in stations.values()),
        "breakdowns": any("breakdowns" in station for station in stations.values()),
    }
    words = [layout, f"{len(stations)} stations", f"{form} times", *(name for name, has in extras.items() if has)]
    return Shop.model_validate(shop), ", ".join(words)
