"""One sensor's register traffic: listed by name, applied to its register file, and checked."""

from collections.abc import Iterable

from pixelwire.control.port import Access
from pixelwire.control.profile import Field, Part, Profile
from pixelwire.control.registers import FROM_THE_START, Registers
from pixelwire.control.state import Content, State, read_field
from pixelwire.model.findings import Code, Findings
from pixelwire.model.listing import Listing

WRONG_ID = Code(
    "sensor.wrong_id",
    "error",
    "{count} identity byte{s} read wrong",
    "Another part answers at this address, or the model is wrong. FF or 00 means that nothing drove the bus.",
    about="control",
)
READ_BACK = Code(
    "sensor.read_back",
    "warning",
    "{count} register{s} did not read back as written",
    "The write may have come during a reset, or before the input clock ran.",
    about="control",
)
FORBIDDEN = Code(
    "sensor.forbidden_value",
    "warning",
    "{count} setting{s} outside what the datasheet allows",
    "The sensor's behaviour is not defined there. Correct the driver's table.",
)
UNCOMMITTED = Code(
    "sensor.uncommitted",
    "warning",
    "",
    "Shadow registers change nothing until the commit register is written after them.",
    meaning="Shadow registers were written and never applied",
)
PAGE_ASSUMED = Code(
    "sensor.page_assumed",
    "note",
    "the page was not known for {count} register byte{s}",
    "They are listed with a '?' and prove nothing. Capture from the start of initialisation.",
    meaning="Registers were used before any page was selected, so the default page is assumed",
)


class Device:
    def __init__(self, profile: Profile, findings: Findings, listing: Listing) -> None:
        self.profile = profile
        self.registers = Registers(profile)
        self.writes = 0
        self.reads = 0
        self.id_matches: bool | None = None
        self.has_run = False
        """At some time the registers showed the sensor out of standby."""
        self._findings = findings
        self._listing = listing
        self._forbidden: set[str] = set()
        self._id_bytes_seen: set[int] = set()
        self._touched: dict[str, Field] = {}
        self._in_transfer: dict[int, Content] = {}
        self._span = (0, 0)

    def load(self, writes: Iterable[tuple[int, int]]) -> None:
        """Apply a driver's table, which starts from a reset and so on the first page."""
        self.registers.page_is_known = True
        for register, byte in writes:
            self._write(FROM_THE_START, register, byte)

    def take(self, access: Access) -> None:
        address, sure = self.registers.locate(access.register)
        if not sure:
            self._findings.add(PAGE_ASSUMED, access.start)
        if self._listing.wants("sensor"):
            self._list(access, address, sure)
        if access.reading:
            self.reads += 1
            if sure and access.byte is not None:
                self._read(access, address, access.byte)
        elif access.byte is not None:
            self._write(access.end, access.register, access.byte)
            if self._listing.wants_binary("sensor", "table"):
                line = f"0x{access.register:0{2 * self.profile.bus.address_bytes}X},0x{access.byte:02X}\n"
                self._listing.write("sensor", "table", line.encode())

    def end_transfer(self) -> None:
        """List the fields that the transfer touched, now that a wide one has all its bytes."""
        if not self._touched:
            return
        contents = self.registers.contents | self.registers.pending | self._in_transfer
        for field in self._touched.values():
            value, unsure = read_field(field, contents)
            if value is not None:
                remarks = " (in part assumed)" if unsure else ""
                if any(part.address in self.registers.pending for part in field.parts):
                    remarks += f" (waits for {self.profile.bus.commit})"
                self._listing.add("sensor", "field", *self._span, field.describe(value) + remarks)
        self._touched.clear()
        self._in_transfer.clear()

    def check_values(self, state: State, tick: int | None) -> None:
        """Report each limit and rule that this state breaks, unless it has been reported before."""
        for name, field in self.profile.fields.items():
            result = state[name]
            if result.seen and isinstance(result.value, int):
                self._check_field(field, result.value, tick)
        for rule in self.profile.rules:
            result = state.evaluate(rule.holds)
            # Defaults alone break no rule, even beside a mode that the frame's size implies.
            if result.value == 0 and (result.seen.difference(state.given) or not result.assumed):
                facts = [f"{name} = {state[name].value}" for name in sorted(result.seen)]
                facts += [f"{name} = {state[name].value} assumed" for name in sorted(result.assumed)]
                self._forbid(rule.message, rule.message + (f" ({', '.join(facts)})" if facts else ""), tick)

    def check_commit(self) -> None:
        if names := self.registers.uncommitted():
            bus = self.profile.bus
            commit = self.profile.fields[bus.commit or ""]
            place = self.profile.address_text(commit.parts[0].address)
            detail = f"no write to {commit.name} ({place}) followed the writes to {', '.join(names)}"
            self._findings.add(UNCOMMITTED, _place(self.registers.pending_since), detail)

    def _write(self, tick: int, register: int, byte: int) -> None:
        self.writes += 1
        address, sure = self.registers.locate(register)
        self.registers.write(tick, register, byte)
        parts = self.profile.parts_at.get(address, []) if sure else []
        for field, part in parts:
            # A wide field passes through odd values while its bytes arrive, so it is checked later.
            if len(field.parts) == 1:
                self._check_field(field, part.of(byte), _place(tick))
        if parts and not self.has_run:
            standby = State(self.profile, self.registers.contents, None)["standby"]
            self.has_run = standby.value == 0 and bool(standby.seen)

    def _read(self, access: Access, address: int, byte: int) -> None:
        known = self.registers.contents.get(address)
        parts = self.profile.parts_at.get(address, [])
        place = self.profile.address_text(address)
        steady_bits = 0
        for field, part in parts:
            if field.name == self.profile.bus.id:
                self._check_id(access, field, part, byte)
            elif not (field.volatile or field.shadow):
                steady_bits |= part.mask
        if known and known.sure and (known.byte ^ byte) & steady_bits:
            self._warn(READ_BACK, access, f"{place} reads 0x{byte:02X}, not 0x{known.byte:02X}")
        self.registers.learn(access.end, address, byte)

    def _check_id(self, access: Access, field: Field, part: Part, byte: int) -> None:
        identity = field.default or 0
        if part.of(byte) != identity & part.of(0xFF):
            self.id_matches = False
            place = self.profile.address_text(part.address)
            detail = f"{place} reads 0x{byte:02X}, but the {self.profile.title}'s identity is 0x{identity:X}"
            self._warn(WRONG_ID, access, detail)
            return
        self._id_bytes_seen.add(part.address)
        if self.id_matches is None and len(self._id_bytes_seen) == len(field.parts):
            self.id_matches = True

    def _check_field(self, field: Field, value: int, tick: int | None) -> None:
        if not field.allows(value):
            allowed = (
                " to ".join(map(str, field.limits)) if field.limits else ", ".join(map(str, field.values))
            )
            self._forbid(field.name, f"{field.name} is {value}; it may be {allowed}", tick)

    def _forbid(self, what: str, detail: str, tick: int | None) -> None:
        if what in self._forbidden:
            return
        self._forbidden.add(what)
        tally = self._findings.get(FORBIDDEN)
        earlier = tally.detail if tally else None
        self._findings.add(FORBIDDEN, tick, detail)
        if tally:
            # Each is a different fault, so all are spelled out.
            tally.detail = f"{earlier}; {detail}"

    def _warn(self, code: Code, access: Access, detail: str) -> None:
        self._findings.add(code, access.start, detail)
        self._listing.add("sensor", "warnings", access.start, access.end, detail)

    def _list(self, access: Access, address: int, sure: bool) -> None:
        parts = self.profile.parts_at.get(address, [])
        kind = "read" if access.reading else "write"
        text = f"{kind.capitalize()} {self.profile.address_text(address)}{'' if sure else '?'}"
        if access.byte is not None:
            text += f" = {access.byte:02X}"
        if parts:
            text += f" ({', '.join(_part_name(field, part) for field, part in parts)})"
        self._listing.add("sensor", kind, access.start, access.end, text)
        if parts and access.byte is not None:
            self._span = (self._span[0] if self._touched else access.start, access.end)
            self._touched.update((field.name, field) for field, _ in parts)
            self._in_transfer[address] = Content(access.byte, sure)


def _place(tick: int) -> int | None:
    return None if tick == FROM_THE_START else tick


def _part_name(field: Field, part: Part) -> str:
    if len(field.parts) == 1:
        return field.name
    return f"{field.name}[{part.of(0xFF).bit_length() - 1}:{max(part.offset, 0)}]"
