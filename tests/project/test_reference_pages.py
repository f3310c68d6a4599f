"""The pages that list settings, commands and the API say what the code says."""

import inspect
import re
from dataclasses import fields, replace
from operator import attrgetter
from pathlib import Path

import yaml

import distapp
from distapp._analysis.totals import CarrierFigures, Difference
from distapp._api import run_folder
from distapp._cli.parser import make_parsers
from distapp._config.presets import preset_names, preset_path
from distapp._config.schema import leaf_keys
from distapp._model.diagnosis import Finding
from distapp._model.settings import Prices, Settings
from distapp._scenario.spec import ScenarioSpec

DOCS = Path(__file__).resolve().parents[2] / "docs"


def rows(page, *headings):
    """The cells of each row in the tables whose first column has one of these headings."""
    tables = re.findall(r"(?:^\|.*\n)+", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE)
    cells = [[line.strip("| ").split(" | ") for line in table.splitlines()] for table in tables]
    return [row for table in cells if table[0][0] in headings for row in table[2:]]


def code(cell):
    return re.findall(r"`([^`]+)`", cell)


def test_the_settings_page_has_every_run_setting_with_its_default():
    listed = {
        code(key)[0]: yaml.safe_load(code(default)[0]) for key, default, _ in rows("settings.md", "key")
    }
    assert listed == {key: attrgetter(key)(Settings(prices=Prices())) for key in leaf_keys(Settings)}


def test_the_settings_page_has_every_preset_with_its_weights():
    listed = {code(name)[0]: list(map(int, weights)) for name, *weights in rows("settings.md", "preset")}
    weights = {name: yaml.safe_load(preset_path(name).read_text())["weights"] for name in preset_names()}
    assert listed == {name: [w["sites"], w["interference"], w["shape"]] for name, w in weights.items()}


def test_the_pages_have_every_scenario_key():
    pages = {page.name for page in DOCS.glob("*.md")} - {"settings.md", "outputs.md"}
    listed = {
        key.removesuffix(".NAME") for page in pages for row in rows(page, "key") for key in code(row[0])
    }
    listed -= set(leaf_keys(Settings))
    keys = {key.removesuffix(".NAME") for key in leaf_keys(ScenarioSpec)}
    # These repeat, for one carrier, keys that are listed for all.
    keys = {re.sub(r"(?<=NAME\.carriers)\..*|(?<=NAME\.correction)\..*", "", key) for key in keys}
    keys -= {key.replace("carrier.", "carriers.NAME.") for key in keys if key.startswith("carrier.")}

    def names(key):
        """A table about a group may leave the group's name out."""
        parts = key.split(".")
        return {".".join(parts[start:]) for start in range(len(parts))}

    assert [key for key in sorted(keys) if not names(key) & listed] == []
    assert listed - {name for key in keys for name in names(key) | {key.partition(".")[0]}} == set()


def test_the_commands_page_names_exactly_the_public_api():
    listed = [code(row[0])[0].partition("(")[0] for row in rows("commands.md", "function", "type", "class")]
    assert sorted(listed) == sorted(distapp.__all__) == dir(distapp)
    assert {name for name in vars(distapp) if not name.startswith("_")} <= set(listed)


def test_the_commands_page_has_the_real_signatures():
    for cell, _ in rows("commands.md", "function"):
        name = code(cell)[0].partition("(")[0]
        parameters = inspect.signature(getattr(distapp, name)).parameters.values()
        bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
        assert code(cell)[0] == f"{name}{bare}"


def test_the_commands_page_has_the_real_members():
    for name, members in rows("commands.md", "type"):
        kind = getattr(distapp, code(name)[0])
        listed = {member.removesuffix("()") for member in code(members)}
        own = {field.name for field in fields(kind)}
        assert own <= listed <= own | set(dir(kind))


def test_the_commands_page_has_every_command_and_flag():
    usages = {code(usage)[0].split()[1]: usage for usage, _ in rows("commands.md", "command")}
    _, parsers = make_parsers()
    assert usages.keys() == parsers.keys()
    for name, parser in parsers.items():
        flags = set(re.findall(r"--\w+", parser.format_usage())) - {"--config", "--overwrite"}
        assert set(re.findall(r"--\w+", usages[name])) == flags


def test_the_outputs_page_has_every_file_and_key_of_a_run():
    files = {name.rstrip("/") for row in rows("outputs.md", "file") for name in code(row[0])}
    assert files == set(run_folder.RUN_FILES)
    score = distapp.Score(*[1] * len(fields(distapp.Score)))
    robustness = distapp.Robustness(*[1] * 7, ())
    front = (((), score),)
    full = distapp.Result(
        (), score, 1, (), score, (), front, 1.0, 1, "steps", None, "lte", robustness, (1,), (1,)
    )
    figures, difference = (kind(*[1] * len(fields(kind))) for kind in (CarrierFigures, Difference))
    finding = Finding("idle", 1, "", 0, "", (0,), 0, 0)
    full = replace(full, by_carrier={"L800": figures}, difference=difference, diagnosis=(finding,))
    assert {key for row in rows("outputs.md", "key") for key in code(row[0])} == {
        *full.to_dict(),
        "operators",
    }
