"""The readable form of an acceptance test's result."""

import json

from heliowatch.cli.escaping import escaped
from heliowatch.cli.terminal import print_table
from heliowatch.reports.wording import DASH, Json, clock, number, plus_minus, share, significant
from heliowatch_dashboard.numbers import power_scale

_OVERLAP = {True: "yes", False: "no", None: DASH}


def print_tests(entries: list[Json], as_json: bool) -> None:
    if as_json:
        print(json.dumps(entries, indent=2))
    elif not entries:
        print("There are no acceptance tests yet. Create one with: heliowatch accept NAME --start TIME --end TIME")
    else:
        rows = (
            [
                *(str(each["test"][key]) for key in ("name", "id", "start", "end")),
                each["projection"] or DASH,
                ", ".join(each["rules"]) or DASH,
                str(each["saved_results"]),
            ]
            for each in entries
        )
        print_table(["Name", "Number", "Start", "End", "Projection", "Rules for", "Saved results"], rows)


def print_result(result: Json) -> None:
    zone, short, energy = result["configuration"]["site"]["timezone"], result["short_test"], result["energy_test"]
    powers_w = [*(energy["series"]["measured"] if energy else ())]
    powers_w += [run["power"]["measured"]["value"] for run in short["runs"]] if short else []
    scale = power_scale(max(filter(None, powers_w), default=0))
    test = result["test"]
    print(f"{escaped(test['name'])}: {clock(test['start'], zone)} to {clock(test['end'], zone)}\n")
    for each in result["suspensions"]:
        period = f"{clock(each['start'], zone)} to {clock(each['end'], zone)}"
        print(f"Suspension {each['id']}, {period}: {escaped(each['reason'])}\n")
    outcomes = {}
    if short:
        for name, unit, factor in (("power", scale.unit, scale.factor), ("efficiency", "%", 100)):
            _print_runs(short["runs"], name, unit, factor, zone)
            counts = f"{short[name]['passed']} passed and {short[name]['failed']} failed."
            outcomes[name] = short[name]["verdict"], short[name]["reason"] or f"{counts} {short[name]['rule']}"
    if energy:
        _print_days(energy, f"{scale.unit}h", scale.factor / 3600)
        found = energy["total"]["comparison"]
        outcomes["energy"] = found["verdict"], found["reason"] or energy["rule"]
    for name, (verdict, words) in outcomes.items():
        print(f"{name.title()} test: {verdict.upper() if verdict else 'no verdict'}. {words}")
    print("± is U95.")


def _sides(found: Json, factor: float) -> list[str]:
    bands = [plus_minus(found[side], factor) for side in ("measured", "projected")]
    return [*bands, number(found["ratio"], 1, 100), _OVERLAP[found["overlap"]]]


def _print_runs(runs: list[Json], name: str, unit: str, factor: float, zone: str) -> None:
    if any(run[name]["measured"]["value"] is not None for run in runs):
        rows = (
            [
                str(run["number"]),
                clock(run["start"], zone),
                *_sides(run[name], factor),
                "left out" if run["left_out"] else run[name]["verdict"] or DASH,
            ]
            for run in runs
        )
        headings = [f"Measured {name}\n{unit}", f"Projected\n{unit}", "Ratio\n%", "Bands\noverlap", "Verdict"]
        print_table(["#", "Start", *headings], rows)


def _print_days(energy: Json, unit: str, factor: float) -> None:
    rows = (
        [
            day["date"] or "Total",
            share(day["coverage"]),
            plus_minus(day["energy"], factor),
            *(significant(day["energy"][part], factor) for part in ("u_systematic", "u_random")),
            *_sides(day["comparison"], factor),
        ]
        for day in (*energy["days"], energy["total"])
    )
    own = ["Day", "Coverage\n%", f"Energy\n{unit}", "Systematic\nu", "Random\nu"]
    print_table([*own, f"Compared\n{unit}", f"Projected\n{unit}", "Ratio\n%", "Bands\noverlap"], rows)
