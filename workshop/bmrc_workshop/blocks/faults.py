"""The single faults that a block's tests look for, and their names."""

from bmrc_core.relays.expression import contacts
from bmrc_core.relays.network import ContactId, Fault, StuckContact, StuckRelay, Welded, WrongDelay
from bmrc_workshop.blocks.model import Block

# A faulty delay is this many times its upper limit, or its lower limit divided by this.
DELAY_FACTOR = 2


def list_faults(block: Block) -> list[Fault]:
    network = block.network
    pieces = dict.fromkeys(
        ContactId.of(owner, contact)
        for owner, circuit in network.circuits.items()
        for contact in contacts(circuit)
    )
    sets = dict.fromkeys((piece.relay, piece.group) for piece in pieces if piece.group is not None)
    faults: list[Fault] = [
        StuckRelay(relay, up) for relay in (*network.inputs, *network.coils) for up in (False, True)
    ]
    faults += [StuckContact(piece, closed) for piece in pieces for closed in (False, True)]
    faults += [Welded(relay, group) for relay, group in sets]
    for relay, pickup in block.tolerances:
        least, most = block.window(relay, pickup)
        faults += [WrongDelay(relay, pickup, ms) for ms in (least / DELAY_FACTOR, most * DELAY_FACTOR)]
    return faults


def describe(block: Block, fault: Fault, language: str = "en") -> str:
    """`language` is `en` or `uk`."""

    def say(english: str, ukrainian: str) -> str:
        return ukrainian if language == "uk" else english

    match fault:
        case StuckRelay(relay, True):
            return f"{relay}: " + say("coil falsely fed", "хибне живлення обмотки")
        case StuckRelay(relay, _):
            return f"{relay}: " + say("coil open", "обрив обмотки")
        case Welded(relay, group):
            return f"{relay}.{group}: " + say("contact set welded", "зварювання контактного трійника")
        case WrongDelay(relay, pickup, ms):
            delay = say("pick-up", "притягання") if pickup else say("release", "відпускання")
            slow = ms > block.window(relay, pickup)[1]
            how = say("too slow", "надто повільне") if slow else say("too quick", "надто швидке")
            return f"{relay}: {delay} {how}"
        case StuckContact(ContactId(relay, back, group, owner, number), closed):
            side = (
                say("back contact", "тиловий контакт") if back else say("front contact", "фронтовий контакт")
            )
            state = say("stuck closed", "не розмикається") if closed else say("stuck open", "не замикається")
            if group is not None:
                return f"{relay}.{group}: {side} {state}"
            place = say(f"in {owner} (no. {number})", f"у колі {owner} (№ {number})")
            return f"{relay}: {side} {place} {state}"
    raise AssertionError(fault)
