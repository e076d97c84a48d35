"""From a block file to a checked block, or to everything that is wrong with it."""

from collections.abc import Collection, Iterator
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from bmrc_core.errors import InputError
from bmrc_core.relays.expression import NAME, ExpressionError, conducts, contacts, parse
from bmrc_core.relays.network import PICKUP_MS, RELEASE_MS, Coil, Network
from bmrc_core.station.load import StationError, format_problem, parse_toml, report
from bmrc_core.station.mend import mend_syntax
from bmrc_core.station.problems import KeyPath, Problem, likeness, quote
from bmrc_core.station.shape import shape_problems
from bmrc_core.text import printable, read_text
from bmrc_workshop.blocks.model import Block, Inputs

FORMAT = 1
MAX_BYTES = 256 * 1024
MAX_INPUTS, MAX_RELAYS, MAX_OUTPUTS, MAX_CONTACTS = 16, 32, 32, 160
MAX_SEQUENTIAL_INPUTS, MAX_SEQUENTIAL_RELAYS = 12, 16
MAX_MANDATORY, MAX_NEVER = 64, 64

EXAMPLES = Path(str(files("bmrc_workshop.blocks"))) / "examples"

Name = Annotated[str, Field(strict=True, max_length=40)]
Delay = Annotated[float, Field(strict=True, ge=1, le=600_000, allow_inf_nan=False)]
Tolerance = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]
Steps = Annotated[
    tuple[dict[str, Annotated[int, Field(strict=True, ge=0, le=1)]], ...],
    Field(min_length=1, max_length=64),
    BeforeValidator(lambda given: [given] if isinstance(given, dict) else given),
]


class _Relay(BaseModel):
    model_config = ConfigDict(extra="forbid")

    circuit: str
    pickup_ms: Delay = PICKUP_MS
    release_ms: Delay = RELEASE_MS
    pickup_tolerance_ms: Tolerance | None = None
    release_tolerance_ms: Tolerance | None = None

    def delays(self) -> Iterator[tuple[str, float, float]]:
        """Those that have a tolerance."""
        if self.pickup_tolerance_ms is not None:
            yield "pickup", self.pickup_ms, self.pickup_tolerance_ms
        if self.release_tolerance_ms is not None:
            yield "release", self.release_ms, self.release_tolerance_ms


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: int
    name: str = Field("", max_length=120)
    note: str = Field("", max_length=2_000)
    inputs: tuple[Name, ...] = Field(min_length=1, max_length=MAX_INPUTS)
    outputs: tuple[Name, ...] = Field(min_length=1, max_length=MAX_OUTPUTS)
    start: tuple[Name, ...] = ()
    never: tuple[str, ...] = Field((), max_length=MAX_NEVER)
    relays: dict[Name, _Relay] = Field({}, max_length=MAX_RELAYS)
    paths: dict[Name, str] = Field({}, max_length=MAX_OUTPUTS)
    mandatory: dict[Annotated[str, Field(max_length=120)], Steps] = Field({}, max_length=MAX_MANDATORY)


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def open_block(given: str) -> Block:
    """A file, or else a shipped example by its file's name or its own."""
    path = Path(given)
    if path.suffix or len(path.parts) != 1 or len(given) > 120 or path.is_file():
        return load_block(path)
    for stem, shipped in examples().items():
        block = load_block(shipped)
        if likeness(given) in (likeness(stem), likeness(block.name)):
            return block
    raise InputError(f"{given}: there is no such file or example; the examples are {', '.join(examples())}")


def load_block(path: Path) -> Block:
    return parse_block(read_text(path, MAX_BYTES), str(path))


def parse_block(text: str, origin: str = "block") -> Block:
    try:
        document = parse_toml(text, origin)
    except StationError:
        text, _ = mend_syntax(text)
        document = parse_toml(text, origin)
    document.setdefault("format", 1)
    if problem := format_problem(document, "a block file", FORMAT):
        raise report(text, origin, [problem])
    short = _spell_out(document)
    try:
        file = _File.model_validate(document)
    except ValidationError as error:
        raise report(text, origin, shape_problems(error.errors(include_url=False), _File)) from None
    if problems := [*_name_problems(file), *_circuit_problems(file, short)]:
        raise report(text, origin, problems)
    block = _block(file, origin)
    if problems := list(_block_problems(block)):
        raise report(text, origin, problems)
    return block


def _spell_out(document: dict[str, Any]) -> set[str]:
    """Gives a table to each relay that is written as its circuit alone, and returns their names."""
    relays = document.get("relays")
    if not isinstance(relays, dict):
        return set()
    short = {name for name, relay in relays.items() if isinstance(relay, str)}
    relays.update({name: {"circuit": relays[name]} for name in short})
    return short


def _unknown(path: KeyPath, kind: str, name: str, known: Collection[str]) -> Iterator[Problem]:
    if name not in known:
        yield Problem(path, f"unknown {kind} {quote(name)}", (name,), known, "declare it")


def _name_problems(file: _File) -> Iterator[Problem]:
    declared: list[tuple[KeyPath, str]] = [(("inputs", at), name) for at, name in enumerate(file.inputs)]
    declared += [(("relays", name), name) for name in file.relays]
    declared += [(("paths", name), name) for name in file.paths]
    seen = set()
    for path, name in declared:
        if not NAME.fullmatch(name):
            yield Problem(
                path, f"{quote(name)} cannot be a name; use letters, digits, - and /, with no spaces"
            )
        elif name in seen:
            yield Problem(path, f"{quote(name)} is declared twice; rename one")
        seen.add(name)
    for at, name in enumerate(file.outputs):
        yield from _unknown(("outputs", at), "relay or path", name, [*file.inputs, *file.relays, *file.paths])
        if name in file.outputs[:at]:
            yield Problem(("outputs", at), f"{quote(name)} is listed twice; remove one")
    for name in file.paths:
        if name not in file.outputs:
            yield Problem(("paths", name), "nothing reads this path; add it to outputs, or remove it")
    for at, name in enumerate(file.start):
        yield from _unknown(("start", at), "input or relay", name, [*file.inputs, *file.relays])
    for check, steps in file.mandatory.items():
        for name in dict.fromkeys(name for step in steps for name in step):
            yield from _unknown(("mandatory", check), "input", name, file.inputs)


def _circuit_problems(file: _File, short: Collection[str]) -> Iterator[Problem]:
    circuits: dict[KeyPath, str] = {("never", at): text for at, text in enumerate(file.never)}
    circuits |= {("paths", name): text for name, text in file.paths.items()}
    for name, relay in file.relays.items():
        circuits[("relays", name) if name in short else ("relays", name, "circuit")] = relay.circuit
        for delay, rated, tolerance in relay.delays():
            if tolerance >= rated:
                path = ("relays", name, f"{delay}_tolerance_ms")
                yield Problem(path, f"found {tolerance:g}; write less than the delay itself, {rated:g}")
    for where, text in circuits.items():
        kind, known = (
            ("input", file.inputs) if where[0] == "never" else ("relay", (*file.inputs, *file.relays))
        )
        try:
            for name in dict.fromkeys(contact.relay for contact in contacts(parse(text))):
                yield from _unknown(where, kind, name, known)
        except ExpressionError as error:
            yield Problem(where, str(error))


def _block(file: _File, origin: str) -> Block:
    coils = {name: Coil(parse(r.circuit), r.pickup_ms, r.release_ms) for name, r in file.relays.items()}
    return Block(
        name=printable(file.name or Path(origin).stem),
        network=Network(file.inputs, coils, {name: parse(text) for name, text in file.paths.items()}),
        outputs=file.outputs,
        note=" ".join(printable(file.note).split()),
        start=frozenset(file.start),
        tolerances={
            (name, delay == "pickup"): tolerance
            for name, relay in file.relays.items()
            for delay, _, tolerance in relay.delays()
        },
        mandatory={
            check: tuple(dict.fromkeys(file.inputs, 0) | step for step in steps)
            for check, steps in file.mandatory.items()
        },
        never=tuple(map(parse, file.never)),
        origin=origin,
    )


def _block_problems(block: Block) -> Iterator[Problem]:
    count = sum(1 for circuit in block.network.circuits.values() for _ in contacts(circuit))
    if count > MAX_CONTACTS:
        yield Problem(("relays",), f"{count} contacts are too many; a block may have {MAX_CONTACTS}")
    for key, found, most in (
        ("inputs", len(block.inputs), MAX_SEQUENTIAL_INPUTS),
        ("relays", len(block.network.coils), MAX_SEQUENTIAL_RELAYS),
    ):
        if block.sequential and found > most:
            yield Problem((key,), f"{found} are too many; with feedback or tolerances give at most {most}")
    if block.sequential and (rule := forbidding(block, {n: int(n in block.start) for n in block.inputs})):
        yield Problem(("start",), f"the start state has {rule}, which `never` forbids; change one")
    for check, steps in block.mandatory.items():
        for number, step in enumerate(steps, 1):
            if rule := forbidding(block, step):
                yield Problem(("mandatory", check), f"step {number} applies {rule}, which `never` forbids")


def forbidding(block: Block, inputs: Inputs) -> str | None:
    """The first of the block's `never` rules that these inputs break."""
    broken = (rule for rule in block.never if conducts(rule, lambda c: c.closed(bool(inputs[c.relay]))))
    return next(map(str, broken), None)
