"""The commands and their flags. Nothing heavy is imported here."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from distapp import __version__
from distapp._config.presets import preset_names

_INPUT_HELP = "a scenario (.yaml), a matrix bundle (.npz) or a built instance (a folder)"
_EPILOG = """\
examples:
  distapp solve                             plan a built-in generated region
  distapp init my-region --technology lte   write a scenario to edit
  distapp solve my-region/scenario.yaml --out my-run stop.seconds=120

exit codes:
  0 done   2 bad input or settings   3 no feasible plan was found   130 interrupted"""


def parse(argv: Sequence[str]) -> Namespace:
    parser, commands = make_parsers()
    if not argv:
        parser.exit(2, parser.format_help())
    if argv[0] not in commands:
        return parser.parse_args(argv)
    # Only a command's own parser can take flags between its positional arguments.
    arguments = commands[argv[0]].parse_intermixed_args(argv[1:], Namespace(command=argv[0]))
    optional = {"solve": ("source",), "assign": ("plan",), "serve": ("plan", "source")}
    for name in optional.get(argv[0], ()):
        if (given := getattr(arguments, name)) and _is_override(given):
            vars(arguments).update({name: None, "overrides": [given, *arguments.overrides]})
    return arguments


def make_parsers() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    parser = ArgumentParser(
        "distapp",
        description="An automatic cell planner: chooses sites and sets antennas.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"distapp {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    solve = command("solve", "Plan a network.")
    solve.add_argument(
        "source", metavar="INPUT", nargs="?", help=f"{_INPUT_HELP}; default: a built-in region"
    )
    _add_out(solve, "DIR", "the run's folder; default: a new one under runs/", required=False)
    _add_settings(solve)

    tradeoff = command("tradeoff", "Find the plans that no other beats on all three objectives.")
    tradeoff.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    _add_out(tradeoff, "DIR", "the run's folder; default: a new one under runs/", required=False)
    _add_settings(tradeoff)

    retune = command("retune", "List the few changes that most improve a network on air.")
    retune.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    retune.add_argument("cells", metavar="CELLS", help="the network on air: a cell table or a plan")
    _add_out(retune, "DIR", "the run's folder; default: a new one under runs/", required=False)
    _add_settings(retune)

    resume = command("resume", "Carry on a stopped or finished run.")
    resume.add_argument("folder", metavar="DIR", help="the run's folder")
    _add_overrides(resume, "a new limit, such as stop.seconds=300, or ray.address")

    evaluate = command("evaluate", "Score any plan.")
    evaluate.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    evaluate.add_argument("plan", metavar="PLAN", help="a plan, such as a run's plan.csv")
    evaluate.add_argument("--json", dest="as_json", action="store_true", help="print the score as JSON")
    _add_out(evaluate, "DIR", "also write the plan's report into this folder", required=False)
    _add_settings(evaluate)

    compare = command("compare", "Show what is gained and lost between two plans, and where.")
    outage = command("outage", "Rank a plan's sites by the demand that is lost without each.")
    for study, plans in (compare, ("before", "after")), (outage, ("plan",)):
        study.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
        for plan in plans:
            study.add_argument(plan, metavar=plan.upper(), help="a plan or a cell table")
        study.add_argument("--json", dest="as_json", action="store_true", help="print the figures as JSON")
        _add_out(study, "DIR", "also write the figures and a map into this folder", required=False)
        _add_settings(study)

    serve = command("serve", "Open the workbench: see a network, and change it by hand.")
    serve.add_argument(
        "source", metavar="INPUT", nargs="?", help=f"a run, or {_INPUT_HELP}; default: a sample"
    )
    serve.add_argument("plan", metavar="PLAN", nargs="?", help="a plan or a cell table to start from")
    serve.add_argument(
        "--out", metavar="DIR", help="where edits are kept; default: in the run, or under runs/"
    )
    serve.add_argument("--port", metavar="N", type=int, help="default: 8750, or any that is free")
    serve.add_argument("--no-browser", dest="browser", action="store_false", help="only print the address")
    _add_settings(serve)

    report = command("report", "Draw a run's report again.")
    report.add_argument("folder", metavar="DIR", help="the run's folder")
    _add_overrides(report, "the report's own settings: report.* and margins.draws")

    assign = command("assign", "Give cells their PCIs or GSM channels, and their neighbour lists.")
    assign.add_argument(
        "source", metavar="INPUT", help=f"a table of relations, a COST 259 file (.scen), {_INPUT_HELP}"
    )
    assign.add_argument(
        "plan", metavar="PLAN", nargs="?", help="a plan or a cell table, with any values on air"
    )
    _add_out(assign, "DIR", "the folder for the results; default: a new one under runs/", required=False)
    _add_settings(assign)

    init = command("init", "Write a commented scenario, with small sample files to edit.")
    init.add_argument("folder", metavar="DIR", help="a new or empty folder")
    init.add_argument(
        "--technology", metavar="{lte,nr,gsm}", default="gsm", help="4G, 5G or 2G; default: %(default)s"
    )
    init.add_argument(
        "--carriers", action="store_true", help="three carriers of 4G and 5G, with cells on air"
    )

    check = command("check", "Read the input, say what was understood and draw it.")
    check.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    check.add_argument("--out", metavar="FILE.png", default="input-map.png", help="default: %(default)s")
    _add_settings(check)

    calibrate = command("calibrate", "Fit the path loss to a drive test.")
    calibrate.add_argument("source", metavar="SCENARIO", help="a scenario (.yaml)")
    calibrate.add_argument(
        "measurements",
        metavar="MEASUREMENTS",
        help="a table of places, with `site` and `path_loss_db`, or with a cell and a received level",
    )
    _add_out(calibrate, "TUNED.yaml", "the scenario to write; a chart goes beside it", required=False)
    calibrate.add_argument("--cells", metavar="FILE", help="the cells on air, for received levels")
    calibrate.add_argument("--json", dest="as_json", action="store_true", help="print the result as JSON")
    _add_settings(calibrate)

    profile = command("profile", "Draw the ground, clutter, ray and loss from a site to a place.")
    profile.add_argument("source", metavar="SCENARIO", help="a scenario (.yaml)")
    profile.add_argument(
        "site", metavar="SITE", help="a site's id, or `best` for the one with the least loss"
    )
    profile.add_argument("x", metavar="LON", type=float, help="in degrees, or x in the grid's CRS")
    profile.add_argument("y", metavar="LAT", type=float, help="in degrees, or y in the grid's CRS")
    profile.add_argument("--height", dest="height_m", metavar="M", type=float, help="default: the site's own")
    profile.add_argument("--carrier", metavar="NAME", help="default: the lowest in frequency")
    profile.add_argument("--out", metavar="FILE.png", default="profile.png", help="default: %(default)s")
    _add_settings(profile)

    build = command("build", "Store the instance as Arrow files, ready to map into memory.")
    build.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    _add_out(build, "DIR", "the folder to store it in")
    _add_settings(build)

    export = command("export", "Write the instance as a matrix bundle.")
    export.add_argument("source", metavar="INPUT", help=_INPUT_HELP)
    _add_out(export, "FILE.npz", "the bundle to write")
    _add_settings(export)

    generate = command("generate", "Write a synthetic benchmark instance.")
    generate.add_argument("name", metavar="NAME", help="town, highway, village, squares or country")
    _add_out(generate, "PATH", "a bundle (.npz), or a folder for a built instance")
    generate.add_argument("--seed", metavar="N", type=int, default=1, help="default: %(default)s")
    generate.add_argument("--sites", metavar="N", type=int, help="the number of candidate sites of country")
    generate.add_argument("--lte", action="store_true", help="for 4G, with demand in Mbit/s")

    return parser, dict(commands.choices)


def _add_out(parser: ArgumentParser, metavar: str, meaning: str, required: bool = True) -> None:
    parser.add_argument("--out", metavar=metavar, required=required, help=meaning)
    parser.add_argument("--overwrite", action="store_true", help="replace what --out already holds")


def _add_settings(parser: ArgumentParser) -> None:
    meaning = f"a YAML file of settings, or a preset: {', '.join(preset_names())}"
    parser.add_argument("--config", metavar="FILE_OR_PRESET", help=meaning)
    _add_overrides(parser, "settings, such as stop.seconds=120 or weights.sites=5")


def _add_overrides(parser: ArgumentParser, meaning: str) -> None:
    parser.add_argument("overrides", metavar="key=value", nargs="*", default=[], help=meaning)


def _is_override(argument: str) -> bool:
    return bool(re.match(r"[\w.-]+=", argument)) and not Path(argument).exists()
