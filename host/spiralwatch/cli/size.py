"""spiralwatch size"""

import argparse
import json
import re

from spiralwatch.cli import options
from spiralwatch.sizing import centrifugal, ram, spiral
from spiralwatch.sizing.question import inputs_of, read_question

KINDS = {"spiral": spiral, "ram": ram, "centrifugal": centrifugal}
UNITS = """\
N[m] is a number in metres unless a unit follows it. Decimal commas, fractions and the usual
units are read: 12,7mm, 1 1/4 in, 30 ft, 15 L/min, 3000 L/day, 12,63 m3/h, 0.3 ha, 75 F."""


class _Help(argparse.RawDescriptionHelpFormatter):
    def _format_args(self, action: argparse.Action, default_metavar: str) -> str:
        return str(action.metavar)  # one value, though it may be typed as several words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    for name, kind in KINDS.items():
        summary = (kind.__doc__ or "").partition("\n")[0]
        command = kinds.add_parser(
            name,
            help=summary,
            usage="%(prog)s OPTIONS",
            description=f"{summary} For example:\n\n  %(prog)s {kind.EXAMPLE}",
            epilog=UNITS,
            formatter_class=_Help,
        )
        # argparse would take -2,63 and -2.6m for flags.
        command._negative_number_matcher = re.compile(r"-([^-a-z]|inf|nan)", re.IGNORECASE)
        for field, described in inputs_of(kind.Question).items():
            command.add_argument(
                described.flag,
                dest=field,
                nargs="+",
                metavar=described.placeholder,
                help=described.doc.replace("%", "%%"),
            )
        options.add_json(command)


def _as_typed(words: list[str]) -> str:
    """Under an ASCII locale, the UTF-8 of a typed m³ arrives undecoded."""
    return " ".join(words).encode(errors="surrogateescape").decode(errors="replace")


def run(args: argparse.Namespace) -> None:
    kind = KINDS[args.kind]
    typed = {field: getattr(args, field) for field in inputs_of(kind.Question)}
    question, notes = read_question(
        kind.Question, {field: _as_typed(words) for field, words in typed.items() if words}
    )
    answer = kind.size(question)
    answer.notes[:0] = notes
    print(json.dumps(answer.as_json(), allow_nan=False) if args.json else answer.as_text())
