"""The command line of ``make sheets``."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from . import folders, sets
from .columns import Columns, RosterError
from .draw import new_seed
from .make import Batch, print_week, versions_of, write_week
from .matching import Rulings, explain
from .pdfs import unprintable
from .problems import UNIT, Week, weeks
from .register import FILE, Entry, Register
from .roster import Reading, read_class
from .student import Student, plain

# The number of students if no class is given.
SAMPLE = 3
# A seed with fewer characters than this gets a warning that it could be guessed.
SAFE_LENGTH = 12

NO_PDFS = "No PDFs are made, but you can print each week's class.html from any browser."


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m booktools.sheets",
        description="Write problem sheets with each student's own values, and the key to them.",
    )
    add = parser.add_argument
    add(
        "--students",
        metavar="COUNT_OR_FILE",
        help="a number, a text file with one name or id to a line, or a CSV file with a column "
        f"headed ID or Name (default: a sample of {SAMPLE})",
    )
    add("--week", type=int, choices=list(UNIT), help="make only this week (default: all)")
    add("--list", action="store_true", help="show the class as it is read, and make nothing")
    add("--no-pdf", action="store_true", help="write no PDFs")
    add("--out", type=Path, default=folders.SHEETS, help="for the sheets (default: _build/sheets)")
    add("--keys", type=Path, default=folders.KEYS, help="for the keys (default: sheet-keys)")

    add = parser.add_argument_group("reading the list").add_argument
    add("--id", metavar="HEADING", help="the column of ids")
    add("--name", metavar="HEADING", nargs="+", action="extend", help="the columns of the name")
    add("--every-line", action="store_true", help="the first and last lines are students too")

    group = parser.add_argument_group("choosing the set (default: the one made for this class)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--set", metavar="CODE", help="go on with the set that has this code on its sheets")
    add("--new-set", action="store_true", help="begin another set, with new values for everyone")
    add = group.add_argument
    add("--seed", help="the secret text from which a set is drawn (default: a random one)")
    add("--redraw", action="store_true", help="draw a week's values again, after editing a problem")

    add = parser.add_argument_group("settling a doubt (needed only once)").add_argument
    add("--same", metavar=("NOW", "BEFORE"), nargs=2, action="append", help="are one student")
    add("--new", metavar="STUDENT", nargs="+", action="extend", help="has had no sheet")
    add("--same-names", action="store_true", help="the ids have changed, so go by the names")
    return parser


def say(text: str) -> None:
    """Print ``text``. A letter that the output cannot encode is written as its number."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def begin_set(seed: str | None) -> Register:
    if seed is None:
        seed = new_seed()
    elif not seed or not seed.isprintable() or seed == sets.SAMPLE_SEED:
        raise SystemExit(f"The seed cannot be {seed!r}. Leave it out to draw one.")
    elif len(seed) < SAFE_LENGTH:
        say(
            f"A student could find a seed as short as {seed!r} by trying, and compute the key. "
            "For marked work, leave the seed out and one is drawn."
        )
    register = Register(seed)
    say(f"This is a new set, {register.code}. Its seed is kept with its keys.")
    return register


def choose_set(
    options: argparse.Namespace, registers: list[Register], students: list[Student]
) -> Register:
    seed = options.seed and options.seed.strip()
    is_first = not registers and options.set is None
    if is_first or (options.new_set and all(each.seed != seed for each in registers)):
        return begin_set(seed)
    register = sets.choose(registers, students, options.keys, name=options.set, seed=seed)
    say(f"Going on with the set {register.code}.")
    return register


def enrol(register: Register, students: list[Student], options: argparse.Namespace) -> list[Entry]:
    """The students' entries in the register. Says how the class has changed, or stops in doubt."""
    rulings = Rulings(dict(options.same or []), options.new or [], options.same_names)
    found = register.match(students, rulings)
    if found.doubts:
        raise SystemExit(explain(found.doubts))
    if not register.entries:
        return register.enrol(students, found)

    present = set(found.pairs.values())
    absent = [entry.student.label for entry in register.entries if entry.student not in present]
    entries = register.enrol(students, found)
    say(f"Students who were in it already: {len(present)}.")
    for student, entry in zip(students, entries, strict=True):
        if student not in found.pairs:
            say(f"New: {student.label}.")
        elif found.pairs[student].label != entry.student.label:
            say(f"{found.pairs[student].label} is now {entry.student.label}, with the same values.")
    if absent:
        say(f"Not in the list, so given no sheet; their values are kept: {'; '.join(absent)}.")
    return entries


def can_print(students: list[Student]) -> bool:
    """Whether there is a browser to print with. Stops if it would print a name as boxes."""
    try:
        labels = unprintable([student.label for student in students])
    except SystemExit as reason:
        say(f"{NO_PDFS} {reason}")
        return False
    if labels:
        raise SystemExit(
            f"Nothing was changed. This computer has no font for: {'; '.join(labels)}. Install "
            "one, such as a Noto font for that script, or spell the name in other letters. Or add "
            "--no-pdf, and print class.html on another computer."
        )
    return True


def make(batch: Batch, wanted: list[Week], *, pdf: bool) -> None:
    """Compute every week before writing any, so that a refusal leaves all as it was."""
    register = batch.register
    versions = []
    for week in wanted:
        say(f"Week {week.number}: computing the key")
        versions.append({e.student: versions_of(e, week, register.seed) for e in batch.entries})
    if register.seed != sets.SAMPLE_SEED:
        register.save(batch.keys)
    for week, own in zip(wanted, versions, strict=True):
        for note in write_week(batch, week, own):
            say(f"Week {week.number}: {note}")
    if not pdf:
        return
    try:
        for week in wanted:
            say(f"Week {week.number}: printing")
            print_week(batch, week)
    except SystemExit as reason:
        say(f"{NO_PDFS} {reason}")


def how_to_finish(batch: Batch) -> str:
    if (batch.keys / batch.register.code / FILE).exists():
        return f"To finish, run again with --set {batch.register.code}."
    return "To finish, run again."


def read_students(options: argparse.Namespace, registers: list[Register]) -> list[Student]:
    known = {plain(entry.student.id) for each in registers for entry in each.entries}
    reading = Reading(Columns(options.id, options.name or ()), options.every_line, known)
    try:
        roster = read_class(str(SAMPLE) if options.students is None else options.students, reading)
    except RosterError as error:
        raise SystemExit(str(error)) from None
    for note in roster.notes:
        say(note)
    return roster.students


def main(arguments: Sequence[str] | None = None) -> None:
    options = parser().parse_args(arguments)
    if options.redraw and options.week is None:
        raise SystemExit("--redraw changes students' values. Say in which week, with --week.")
    if options.students is None and options.set is not None:
        raise SystemExit("Give the class list too, with --students.")
    wanted = [week for week in weeks().values() if options.week in (None, week.number)]
    if empty := [str(week.number) for week in wanted if not week.problems]:
        raise SystemExit(f"booktools/sheets/problems has no file for week {', '.join(empty)}.")

    registers = sets.load_all(options.keys)
    students = read_students(options, registers)
    if options.list:
        say("\n".join(student.label for student in students))
        return
    folders.check_places(options.out, options.keys)
    if options.students is None and options.seed is None:
        say(f"A sample of {SAMPLE}. For a class, add --students 60 (with make, STUDENTS=60).")
        register = Register(sets.SAMPLE_SEED)
    else:
        register = choose_set(options, registers, students)
    batch = Batch(register, enrol(register, students, options), options.out, options.keys)
    if len(students) > 1:
        first, *_, last = batch.students
        say(f"{len(students)} students, from {first.label} to {last.label}.")
    if options.redraw:
        for entry in batch.entries:
            entry.values.pop(options.week, None)

    try:
        make(batch, wanted, pdf=not options.no_pdf and can_print(batch.students))
    except OSError as error:
        raise SystemExit(
            f"Could not write {error.filename}: {error.strerror}. If it is open, close it. "
            + how_to_finish(batch)
        ) from None
    except KeyboardInterrupt:
        raise SystemExit(f"\nStopped. {how_to_finish(batch)}") from None
    say(f"Sheets, to hand out:  {batch.sheets / register.code}")
    say(f"Keys, to keep secret: {batch.keys / register.code}")
