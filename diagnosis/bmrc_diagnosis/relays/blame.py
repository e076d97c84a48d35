"""Which single faults would explain the relays that are astray, with every other relay as a witness."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from bmrc_core.relays.expression import contacts
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay, Welded
from bmrc_diagnosis.relays.plant import MARGIN_S
from bmrc_diagnosis.relays.scene import Fault, Misread, Scene

# A slower witness is done without.
WITNESS_S = 2.0
# So many relays that fall unprovoked within so short a time have lost something that they share.
CROWD, TOGETHER_S = 3, 0.3

SUPPLY = "relays:supply"


@dataclass(slots=True)
class Blame:
    reason: str
    cause: str
    # Where the search ended.
    relay: str
    # The relays astray that this accounts for.
    explains: tuple[str, ...]
    # When the witnesses will have had their time.
    ready_at: float
    # Whose coil, plug or working contact may be at fault, the likeliest first.
    suspects: tuple[str, ...] = ()
    # Whose monitor input is not ruled out.
    inputs: tuple[str, ...] = ()
    # The suspect contacts in the circuit of `owner`, by their place.
    owner: str = ""
    contacts: list[int] = field(default_factory=list)
    # When the next of the slower witnesses will have had its time.
    heard_at: float = inf


def blames(scene: Scene, reported: set[str]) -> list[Blame]:
    """One for each first cause. `reported` are the causes that are still open."""
    own = [_blame(scene, name) for name in scene.astray]
    found: list[Blame] = []
    for blame in sorted(own, key=lambda each: -len(each.explains)):
        if not any(set(blame.explains) <= set(other.explains) for other in found):
            found.append(blame)
    new = [b for b in found if b.cause not in reported]
    down = [b for b in new if not any(scene.read[name] for name in b.explains)]
    crowd = [name for blame in new for name in _fell_with(scene, blame)]
    if crowd or (new and SUPPLY in reported):
        shared = new
    elif len(down) > 1 or (down and _all_down(scene)):
        shared = down
    else:
        return found
    astray = tuple(name for blame in shared for name in blame.explains)
    members = tuple(dict.fromkeys((*astray, *crowd)))
    supply = Blame("relays_down", SUPPLY, astray[0], astray, max(b.ready_at for b in shared), members)
    return [supply, *(blame for blame in found if blame not in shared)]


def _fell_with(scene: Scene, blame: Blame) -> list[str]:
    plant = scene.plant
    falls = {name: plant.changed_at(name) for name in plant.levels if plant.fell_unprovoked(name)}
    for at in (falls[name] for name in (*blame.explains, *blame.inputs) if name in falls):
        if len(crowd := [name for name in falls if abs(falls[name] - at) < TOGETHER_S]) >= CROWD:
            return crowd
    return []


def _all_down(scene: Scene) -> bool:
    coils = [name for name in scene.plant.circuits if scene.read[name] is not None]
    fallen = sum(scene.plant.abnormal(name, False) for name in coils)
    return fallen >= CROWD and not any(scene.read[name] for name in coils)


def _blame(scene: Scene, name: str) -> Blame:
    """A fault that accounts for more of what is astray beats one that needs a second fault."""
    trials = {fault: _try(scene, name, fault) for fault in _candidates(scene, name)}
    explains = max((explained for explained, _ in trials.values()), key=len)
    faults = [fault for fault, (explained, _) in trials.items() if len(explained) == len(explains)]
    began, awaited = scene.settles_at(name), [at for _, times in trials.values() for at in times]
    ready_at = max([began, *(at for at in awaited if at < began + WITNESS_S + MARGIN_S)])
    for fault in faults:
        seen = _rose_through(scene, fault.relay) if isinstance(fault, Misread) else []
        if seen := [w for w in seen if not any(_acts_on(scene, w, f) for f in faults if f != fault)]:
            faults, explains = [fault], tuple(dict.fromkeys((*explains, *seen)))
            break
    inputs = tuple(fault.relay for fault in faults if isinstance(fault, Misread))
    coils = [fault.relay for fault in faults if isinstance(fault, StuckRelay)]
    metal = [fault for fault in faults if isinstance(fault, StuckContact | Welded)]
    carriers = [fault.relay if isinstance(fault, Welded) else fault.contact.relay for fault in metal]
    suspects = tuple(dict.fromkeys((*coils, *carriers)))
    owner = coils[0] if coils else name
    # An unread relay is known only by what its circuit says, so its fault is the other state.
    up = bool(scene.read[owner]) if scene.read[owner] is not None else not scene.up[owner]
    relay = owner
    if not suspects:
        # Relays that are all down prove nothing: they may have lost one supply.
        proven = len(inputs) == 1 and any(scene.read[each] for each in explains)
        relay, reason = inputs[0], "relay_input" if proven else "relay_or_input"
    elif len(coils) > 1:
        reason = "relay_hidden"
    elif not coils:
        alone = len(suspects) == 1 and not inputs
        relay, reason = suspects[0], "relay_contact" if alone else "relay_or_input"
    elif inputs:
        reason = "relay_or_input"
    else:
        reason = "relay_up" if up else "relay_dropped" if scene.has_let_go(owner) else "relay_down"
    cause = f"monitor:input/{relay}" if reason == "relay_input" else f"relay:{relay}"
    places = [
        contact.number
        for contact in contacts(scene.plant.circuits[owner])
        if StuckContact(ContactId.of(owner, contact), up) in metal
    ]
    return Blame(
        reason, cause, relay, explains, ready_at, suspects, inputs, owner, places, min(awaited, default=inf)
    )


def _rose_through(scene: Scene, name: str) -> list[str]:
    """Relays that picked up through a contact of it that reads open. Holding themselves, they hide that."""
    plant = scene.plant
    return [
        user
        for user in plant.users[name]
        if user in plant.feeders[user]
        and plant.changed_at(user) > plant.changed_at(name)
        and scene.now > plant.changed_at(user) + MARGIN_S
        and plant.rose_unprovoked(user)
        and not plant.rose_unprovoked(user, name)
    ]


def _acts_on(scene: Scene, name: str, fault: Fault) -> bool:
    """Whether this fault, too, could have made the relay seem to move without cause."""
    wired = list(contacts(scene.plant.circuits[name]))
    if isinstance(fault, StuckContact):
        return any(ContactId.of(name, each) == fault.contact for each in wired)
    if isinstance(fault, StuckRelay) and scene.read[fault.relay] is not None:
        return fault.relay == name
    return any(each.relay == fault.relay for each in wired)


def _candidates(scene: Scene, name: str) -> Iterator[Fault]:
    """Everything that could make this relay stand, or seem to stand, where its circuit does not put it."""
    yield Misread(name)
    for site in scene.hidden_behind(name):
        if scene.up[site] is None:
            continue
        yield StuckRelay(site, bool(scene.up[site]) == (site == name))
        for contact in contacts(scene.plant.circuits[site]):
            closed = contact.closed(scene.seen_by(site, contact.relay, scene.up))
            if closed is None:
                continue
            yield StuckContact(ContactId.of(site, contact), not closed)
            if contact.group is not None and not closed:
                yield Welded(contact.relay, contact.group)
            if scene.read[contact.relay] is not None and not scene.plant.borne_out(contact.relay, scene.now):
                yield Misread(contact.relay)


def _try(scene: Scene, name: str, fault: Fault) -> tuple[tuple[str, ...], list[float]]:
    """The relays astray that it explains, none if a witness refutes it; and when those awaited are due."""
    plant, up = scene.plant, scene.suppose(fault)
    began, awaited = scene.settles_at(name), list[float]()
    # What made a relay let go may have passed, so the present cannot refute it.
    fleeting = scene.has_let_go(name) and isinstance(fault, Misread) and not plant.let_go(name, fault.relay)
    if scene.disagrees(name, up, fault):
        return (name,) if fleeting else (), awaited
    source = fault.contact.relay if isinstance(fault, StuckContact) else fault.relay
    changed = [source, *(each for each in up if up[each] != scene.up[each])]
    touched = dict.fromkeys((name, *changed, *(user for each in changed for user in plant.users[each])))
    explains = []
    for other in filter(plant.circuits.__contains__, touched):
        now, before = scene.disagrees(other, up, fault), other in scene.disagreeing
        if before and not now and scene.settled(other):
            explains.append(other)
        elif now != before:
            heard_at = max(scene.stirred_at(other) + MARGIN_S, began) + plant.patience(other, up[other])
            # One that it would put right, but that may still be on the move, refutes nothing.
            heard_at = scene.settles_at(other) if before else heard_at
            if heard_at > scene.now:
                awaited.append(heard_at)
            elif not fleeting:
                return (), awaited
    return tuple(explains), awaited
