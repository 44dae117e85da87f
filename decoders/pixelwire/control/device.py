"""One sensor's register traffic: listed by name, applied to its register file, and checked."""

from collections.abc import Iterable
from typing import NamedTuple

from pixelwire.control.port import Accesses
from pixelwire.control.profile import Field, Part, Profile
from pixelwire.control.registers import FROM_THE_START, Registers
from pixelwire.control.state import Content, State, read_field
from pixelwire.model.findings import Code, Findings
from pixelwire.model.listing import Listing

WRONG_ID = Code(
    "sensor.wrong_id",
    "error",
    "{count} wrong chip ID byte{s}",
    "Another device answers at this address, or the model is wrong. FF or 00 means that nothing drove the bus.",
    meaning="The chip ID that the driver read differs from the one in the sensor's profile. The device "
    "that answered is not this sensor, or no device answered.",
    about="control",
)
READ_BACK = Code(
    "sensor.read_back",
    "warning",
    "{count} register{s} did not read back as written",
    "Check whether the write came during a reset, or before the input clock was running.",
    meaning="A register was read with a different value than the one last written to it. The sensor may "
    "have lost the write.",
    about="control",
)
FORBIDDEN = Code(
    "sensor.forbidden_value",
    "warning",
    "{count} setting{s} outside what the datasheet allows",
    "The sensor's behaviour is not defined for this setting. Correct the driver's register table.",
    meaning="A register value, or a combination of values, is outside the limits in the sensor's profile. "
    "The sensor may not work correctly with it.",
)
UNCOMMITTED = Code(
    "sensor.uncommitted",
    "warning",
    "",
    "These writes have no effect yet. Write the commit register after them, or release the group hold.",
    meaning="Shadow registers were written but never committed, or a register table leaves the group hold "
    "on. The sensor still uses the old values.",
)
REMARK = Code(
    "sensor.remark",
    "note",
    "",
    "This may be intended. If the video is wrong, check this setting first.",
    meaning="A setting is allowed, but it suits only some uses or differs from the datasheet's list for "
    "this mode. It may be intended.",
)
PAGE_ASSUMED = Code(
    "sensor.page_assumed",
    "note",
    "the page was not known for {count} register byte{s}",
    "These bytes are listed with a '?' and are not used as evidence. Capture from the start of the initialisation.",
    meaning="Registers were accessed before the capture showed a page selection. The default page is "
    "assumed, so the register names may be wrong.",
)


class _Access(NamedTuple):
    start: int
    end: int
    register: int
    byte: int
    reading: bool
    transfer: int


class Device:
    def __init__(self, profile: Profile, findings: Findings, listing: Listing) -> None:
        self.profile = profile
        self.registers = Registers(profile)
        self.writes = 0
        self.reads = 0
        self.id_matches: bool | None = None
        self.identified_at: int | None = None
        self.has_run = False
        """At some time the registers showed the sensor out of standby."""
        self._findings = findings
        self._listing = listing
        self._forbidden: set[str] = set()
        self._id_bytes_seen: set[int] = set()
        self._touched: dict[str, Field] = {}
        self._in_transfer: dict[int, Content] = {}
        self._span = (0, 0)
        self._transfer = 0
        self._identities = set(profile.bus.identities)
        self._standby_at = profile.addresses_behind("standby")
        # A wide field passes through odd values while its bytes arrive, so it is checked later.
        self._limited = {
            address: limited
            for address, parts in profile.parts_at.items()
            if (
                limited := [
                    (own, part) for own, part in parts if len(own.parts) == 1 and (own.values or own.limits)
                ]
            )
        }
        self._word = bytearray()
        self._has_heading = False

    def load(self, writes: Iterable[tuple[int, int | None, int]]) -> None:
        """Apply a driver's table, which starts from a reset and so on the first page."""
        self.registers.page_is_known = True
        for register, byte, mask in writes:
            if byte is None:
                self.registers.forget(FROM_THE_START, register, mask)
            else:
                self._write(FROM_THE_START, register, byte, mask)

    def take(self, accesses: Accesses) -> None:
        is_listed = self._listing.wants("sensor")
        is_tabled = self._listing.wants_binary("sensor", "table")
        for row in zip(*(column.tolist() for column in accesses), strict=True):
            _, end, register, byte, reading, _ = row
            if reading or is_listed or is_tabled or not self.registers.page_is_known:
                self._take_slowly(_Access(*row), is_listed, is_tabled)
            else:
                self._write(end, register, byte)

    def _take_slowly(self, access: _Access, is_listed: bool, is_tabled: bool) -> None:
        address, sure = self.registers.locate(access.register)
        if access.transfer != self._transfer:
            self.end_transfer()
            self._transfer = access.transfer
        if not sure:
            self._findings.add(PAGE_ASSUMED, access.start)
        if is_listed:
            self._list(access, address, sure)
        if access.reading:
            self.reads += 1
            if sure and access.byte >= 0:
                self._read(access, address, access.byte)
        else:
            self._write(access.end, access.register, access.byte)
            if is_tabled:
                self._listing.write("sensor", "table", self._table_line(access).encode())

    def _table_line(self, access: _Access) -> str:
        """In the form that --registers reads, where a value is a whole register unless its size is given."""
        bus = self.profile.bus
        number, place = divmod(access.register, bus.stride)
        self._word[place:] = [access.byte]
        if len(self._word) < bus.stride:
            return ""
        value = int.from_bytes(self._word, "little" if bus.byte_order == "little" else "big")
        line = f"0x{number:0{2 * bus.address_bytes}X},0x{value:0{2 * bus.stride}X}"
        if bus.value_bytes == bus.stride:
            return f"{line}\n"
        heading, self._has_heading = "" if self._has_heading else "address,value,bytes\n", True
        return f"{heading}{line},1\n"

    def end_transfer(self) -> None:
        """List the fields that the transfer touched, now that a wide one has all its bytes."""
        if not self._touched:
            return
        contents = self.registers.contents | self.registers.pending | self.registers.held | self._in_transfer
        for field in self._touched.values():
            value, unsure = read_field(field, contents)
            if value is not None:
                remarks = " (partly assumed)" if unsure else ""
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
                facts += ["by an inferred formula"] * bool(result.inferred)
                detail = rule.message + (f" ({', '.join(facts)})" if facts else "")
                self._forbid(rule.message, detail, tick, REMARK if rule.is_note else FORBIDDEN)

    def check_commit(self, is_table: bool) -> None:
        # A capture may well end between a hold and its release.
        if is_table and self.registers.held:
            self._findings.add(
                UNCOMMITTED, None, f"{self.profile.bus.hold} is left set, so later writes wait"
            )
        if names := self.registers.uncommitted():
            bus = self.profile.bus
            commit = self.profile.fields[bus.commit or ""]
            place = self.profile.address_text(commit.parts[0].address)
            detail = f"no write to {commit.name} ({place}) followed the writes to {', '.join(names)}"
            self._findings.add(UNCOMMITTED, _place(self.registers.pending_since), detail)

    def _write(self, tick: int, register: int, byte: int, mask: int = 0xFF) -> None:
        self.writes += 1
        address, sure = self.registers.locate(register)
        self.registers.write(tick, register, byte, mask)
        if sure and address in self._limited and mask == 0xFF:
            for field, part in self._limited[address]:
                self._check_field(field, part.of(byte), _place(tick))
        if not self.has_run and sure and address in self._standby_at:
            standby = State(self.profile, self.registers.contents, None)["standby"]
            self.has_run = standby.value == 0 and bool(standby.seen)

    def _read(self, access: _Access, address: int, byte: int) -> None:
        known = self.registers.held.get(address) or self.registers.contents.get(address)
        parts = self.profile.parts_at.get(address, [])
        place = self.profile.address_text(address)
        steady_bits = 0
        for field, part in parts:
            if field.name == self.profile.bus.id:
                self._check_id(access, field, part, byte)
            elif not (field.volatile or field.shadow):
                steady_bits |= part.mask
        if known and known.sure and (known.byte ^ byte) & steady_bits & known.known:
            self._warn(READ_BACK, access, f"{place} reads 0x{byte:02X}, not 0x{known.byte:02X}")
        self.registers.learn(access.end, address, byte)

    def _check_id(self, access: _Access, field: Field, part: Part, byte: int) -> None:
        identity = field.default or 0
        fitting = {own for own in self._identities if own & part.of(0xFF) == part.of(byte)}
        if not fitting:
            self.id_matches = False
            place = self.profile.address_text(part.address)
            detail = f"{place} reads 0x{byte:02X}, but the {self.profile.title}'s chip ID is 0x{identity:X}"
            self._warn(WRONG_ID, access, detail)
            return
        self._identities = fitting
        self._id_bytes_seen.add(part.address)
        if self.id_matches is None and len(self._id_bytes_seen) == len(field.parts):
            self.id_matches, self.identified_at = True, access.end

    def _check_field(self, field: Field, value: int, tick: int | None) -> None:
        if not field.allows(value):
            allowed = (
                " to ".join(map(str, field.limits)) if field.limits else ", ".join(map(str, field.values))
            )
            self._forbid(field.name, f"{field.name} is {value}; the allowed values are {allowed}", tick)

    def _forbid(self, what: str, detail: str, tick: int | None, code: Code = FORBIDDEN) -> None:
        if what in self._forbidden:
            return
        self._forbidden.add(what)
        tally = self._findings.get(code)
        earlier = tally.detail if tally else None
        self._findings.add(code, tick, detail)
        if tally:
            # Each is a different fault, so all are spelled out.
            tally.detail = f"{earlier}; {detail}"

    def _warn(self, code: Code, access: _Access, detail: str) -> None:
        self._findings.add(code, access.start, detail)
        self._listing.add("sensor", "warnings", access.start, access.end, detail)

    def _list(self, access: _Access, address: int, sure: bool) -> None:
        parts = self.profile.parts_at.get(address, [])
        kind = "read" if access.reading else "write"
        text = f"{kind.capitalize()} {self.profile.address_text(address)}{'' if sure else '?'}"
        if access.byte >= 0:
            text += f" = {access.byte:02X}"
        if parts:
            text += f" ({', '.join(_part_name(field, part) for field, part in parts)})"
        self._listing.add("sensor", kind, access.start, access.end, text)
        if parts and access.byte >= 0:
            self._span = (self._span[0] if self._touched else access.start, access.end)
            self._touched.update((field.name, field) for field, _ in parts)
            self._in_transfer[address] = Content(access.byte, sure)


def _place(tick: int) -> int | None:
    return None if tick == FROM_THE_START else tick


def _part_name(field: Field, part: Part) -> str:
    if len(field.parts) == 1:
        return field.name
    return f"{field.name}[{part.of(0xFF).bit_length() - 1}:{max(part.offset, 0)}]"
