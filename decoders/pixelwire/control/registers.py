"""A sensor's register file as the bus changes it: pages, shadow registers, resets, and its recent past."""

from collections import deque

from pixelwire.control.profile import Profile
from pixelwire.control.state import Content, read_field

FROM_THE_START = -1
"""The tick of the writes in a driver's table."""

_CHANGES_KEPT = 1 << 16
_SURE = [Content(byte) for byte in range(256)]


class Registers:
    """Only documented registers are kept. An address here includes its page."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.contents: dict[int, Content] = {}
        self.pending: dict[int, Content] = {}
        """Shadow registers that were written and wait to be applied."""
        self.pending_since = FROM_THE_START
        self._held: dict[int, Content] | None = None
        """What was written since the hold was set, while it is."""
        bus = profile.bus
        jobs = (bus.id, bus.page, bus.commit, bus.reset, bus.hold)
        self._plain = {
            address
            for address, parts in profile.parts_at.items()
            if not any(field.shadow or field.name in jobs for field, _ in parts)
        }
        self._undo: deque[tuple[int, int, Content | None]] = deque()
        self._forgotten_until = FROM_THE_START
        self._commits: deque[int] = deque(maxlen=_CHANGES_KEPT)
        self._page = 0
        self.page_is_known = not profile.bus.page

    def locate(self, register: int) -> tuple[int, bool]:
        """The address that a register number reaches now, and whether that is certain."""
        if register in self.profile.bus.on_every_page:
            return register, True
        return self._page * self.profile.page_size + register, self.page_is_known

    def write(self, tick: int, register: int, byte: int, mask: int = 0xFF) -> None:
        address, sure = self.locate(register)
        content = _SURE[byte] if sure else Content(byte, False)
        if mask != 0xFF:
            old = (self._held or {}).get(address) or self.pending.get(address) or self.contents.get(address)
            old = old or Content(0, known=0)
            content = Content(old.byte & ~mask | byte & mask, sure and old.sure, old.known | mask)
        if address not in self._plain:
            self._write_special(tick, address, content, mask)
        elif self._held is None:
            self._set(tick, address, content)
        else:
            self._held[address] = content

    def forget(self, tick: int, register: int, mask: int) -> None:
        """These bits were written, but it is not known with what."""
        address, _ = self.locate(register)
        for store in (self._held or {}, self.pending):
            store.pop(address, None)
        if old := self.contents.get(address):
            self._set(tick, address, old._replace(known=old.known & ~mask))
        parts = self.profile.parts_at.get(address, ())
        self.page_is_known &= not any(field.name == self.profile.bus.page for field, _ in parts)

    @property
    def held(self) -> dict[int, Content]:
        return self._held or {}

    def _write_special(self, tick: int, address: int, content: Content, mask: int) -> None:
        bus = self.profile.bus
        parts = self.profile.parts_at.get(address)
        if not parts:
            return
        written = {field.name: part.of(content.byte) for field, part in parts if part.mask & mask}
        if bus.id in written:
            return
        if written.get(bus.reset or ""):
            self._reset(tick)
        if any(field.shadow for field, _ in parts):
            if not self.pending:
                self.pending_since = tick
            self.pending[address] = content
            return
        self._set(tick, address, content)
        if bus.page in written:
            self._page, self.page_is_known = written[bus.page], True
        if written.get(bus.commit or ""):
            self._commit(tick)
        if written.get(bus.hold or ""):
            self._held = self.held
        elif bus.hold in written:
            for held_address, held_content in self.held.items():
                self._set(tick, held_address, held_content)
            self._held = None

    def learn(self, tick: int, address: int, byte: int) -> None:
        """Take what a read shows of a register that was not known."""
        known = self.contents.get(address)
        if (
            address in self.profile.parts_at
            and address not in self.pending
            and not (known and known.sure and known.known == 0xFF)
        ):
            self._set(tick, address, Content(byte))

    def doubt(self, tick: int) -> None:
        """Writes may have been missed before this tick."""
        for address, content in list(self.contents.items()):
            self._set(tick, address, content._replace(sure=False))
        self.pending.clear()
        self._held = None
        self.page_is_known = not self.profile.bus.page

    def at(self, tick: int) -> dict[int, Content]:
        """The contents as they were at a tick; nothing, if that is too long ago."""
        if tick < self._forgotten_until:
            return {}
        contents = dict(self.contents)
        for changed_at, address, before in reversed(self._undo):
            if changed_at <= tick:
                break
            if before is None:
                del contents[address]
            else:
                contents[address] = before
        return contents

    def committed_within(self, first: int, last: int) -> bool:
        latest = next((tick for tick in reversed(self._commits) if tick <= last), None)
        return latest is not None and latest > first

    def uncommitted(self) -> list[str]:
        """The fields that a commit would change, as far as is known."""
        after = self.contents | self.pending
        fields = {field.name: field for at in self.pending for field, _ in self.profile.parts_at[at]}
        return [
            name
            for name, field in fields.items()
            if read_field(field, after) != read_field(field, self.contents)
        ]

    def _commit(self, tick: int) -> None:
        for address, content in self.pending.items():
            self._set(tick, address, content)
        self.pending.clear()
        self._commits.append(tick)

    def _reset(self, tick: int) -> None:
        for address in list(self.contents):
            self._set(tick, address, None)
        self._held = None
        self.pending.clear()

    def _set(self, tick: int, address: int, content: Content | None) -> None:
        before = self.contents.get(address)
        if content == before:
            return
        self._undo.append((tick, address, before))
        if len(self._undo) > _CHANGES_KEPT:
            self._forgotten_until = self._undo.popleft()[0]
        if content is None:
            del self.contents[address]
        else:
            self.contents[address] = content
