"""`dadta protocols`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dadta.cli.options import AsJson, Force, RigFile, Seed, SetList
from dadta.cli.output import Output
from dadta.errors import DadtaError

if TYPE_CHECKING:
    from dadta.board.rig import Rig
    from dadta.board.table import Table
    from dadta.lab.courses.curriculum import Curriculum
    from dadta.session.block import Block
    from dadta.settings import Settings


def _list_all(output: Output) -> None:
    from dadta.lab.menu import list_courses, list_protocols

    protocols = {n: {"about": e.about, "settings": e.defaults} for n, e in list_protocols().items()}
    courses = {name: entry.about for name, entry in list_courses().items()}
    output.table(["Protocol", ""], [[name, entry["about"]] for name, entry in protocols.items()])
    output.say()
    output.table(["Curriculum", ""], list(courses.items()))
    output.say("\nFor the settings of one: dadta protocols NAME")
    output.result(protocols=protocols, curricula=courses)


def _show_settings(title: str, settings: "Settings", output: Output) -> None:
    from dadta.lab.menu import describe_settings

    output.say(title)
    output.table(
        ["Setting", "Value", ""],
        [
            [
                row["name"],
                row["value"] or "-",
                f"{row['label']}. {row['about']} {'|'.join(filter(None, row['options']))}".strip(),
            ]
            for row in describe_settings(settings)
        ],
    )


def _show_stages(course: "Curriculum", output: Output) -> None:
    output.say(f"{course.file.name}: {course.file.about}")
    output.table(
        ["Stage", "Protocol", "Until"],
        [[stage.name, stage.protocol, stage.until or "-"] for stage in course.file.stage],
    )


def _check(block: "Block", rig: "Rig", seed: int, output: Output) -> "tuple[Table, object]":
    from collections import Counter

    from dadta.lab.checks.diagram import describe_state, describe_way
    from dadta.lab.checks.dry_run import dry_run

    run = dry_run(block, rig, 5 if block.stage else 30, seed)
    output.say(f"\nThe first trial{f' of the stage {block.stage}' if block.stage else ''}:")
    for state in run.table.states:
        output.say(f"  {state.name}: {'; '.join(describe_state(state))}".removesuffix(": "))
        for way in state.transitions:
            output.say(f"      {describe_way(way)} -> {way.to}")
    outcomes = Counter(result.outcome or "unscored" for result in run.results)
    tally = "".join(f", {count} {name}" for name, count in outcomes.most_common())
    output.say(
        f"Dry run, with a careless simulated subject: {len(run.results)} trials{tally}, "
        f"{run.rewards} rewards on the wire."
    )
    output.notes(run.warnings)
    if run.unvisited and not block.stage:
        output.notes([f"It never reached: {', '.join(run.unvisited)}."])
    return run.table, {
        "stage": block.stage,
        "trials": len(run.results),
        "outcomes": outcomes,
        "unvisited": run.unvisited,
        "warnings": run.warnings,
    }


def protocols(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="A built-in protocol, or a .toml or .py file of your own."
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Check it against the rig, and try it on the virtual board."),
    ] = False,
    diagram: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Check it, and draw its states in this .svg, .png or .pdf file."
        ),
    ] = None,
    settings: SetList = None,
    rig: RigFile = None,
    model: Annotated[
        Path | None, typer.Option(help="A model file to check it with, if it needs one.")
    ] = None,
    seed: Seed = 0,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """List the protocols, or look at one and check it.

    Name a protocol to see its settings.

    Example: dadta protocols detection --check --diagram detection.svg
    """
    from dadta.board.rig import default_rig, load_rig
    from dadta.decode.model import load_model
    from dadta.files import check_free, write_new
    from dadta.lab.catalogue import find_protocol
    from dadta.lab.courses.curriculum import find_curriculum
    from dadta.lab.courses.training import TRAININGS, TrainingCourse
    from dadta.lab.menu import describe_protocol
    from dadta.settings import parse_pairs

    output, values = Output(as_json), parse_pairs(settings or [], "--set")
    if name is None:
        if check or diagram:
            raise DadtaError("Name the protocol to check, as in: dadta protocols shaping --check")
        return _list_all(output)
    if name in TRAININGS:
        if check or diagram:
            raise DadtaError(f"Check the protocols of {name} one by one, such as online-control.")
        plan = TrainingCourse(name, values).plan
        _show_settings(f"{name}: {TRAININGS[name]}", plan, output)
        output.say("It also takes the settings of its protocols. All stay with the subject.")
        return output.result(name=name, settings=dict(plan))
    course = find_curriculum(name, values)
    if diagram:
        if course or diagram.suffix.lower() not in (".svg", ".png", ".pdf"):
            raise DadtaError("--diagram draws one protocol. Give it a .svg, .png or .pdf file.")
        check_free(diagram, replace=force)
    blocks = list(course.blocks.values()) if course else [find_protocol(name, values)]
    if course:
        _show_stages(course, output)
        about = course.file.model_dump(mode="json")
    else:
        protocol = blocks[0].protocol
        _show_settings(f"{protocol.name}: {describe_protocol(type(protocol))}", protocol, output)
        about = {"name": blocks[0].protocol.name, "settings": dict(blocks[0].protocol)}
    wiring = load_rig(rig) if rig else default_rig()
    blocks = [replace(block, model=load_model(model) if model else None) for block in blocks]
    checks = [_check(block, wiring, seed, output) for block in blocks if check or diagram]
    if diagram:
        from dadta.lab.checks.diagram import draw_table

        image = draw_table(checks[0][0], blocks[0].protocol.name, diagram.suffix[1:].lower())
        write_new(diagram, image, replace=force)
        output.say(f"Wrote {diagram}")
    return output.result(**about, checks=[found for _, found in checks], diagram=diagram)
