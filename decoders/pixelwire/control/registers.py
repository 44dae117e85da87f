"""A sensor's register file as the bus changes it: pages, shadow registers, resets, and its recent past."""

from collections import deque

from pixelwire.control.profile import Profile
from pixelwire.control.state import Content, read_field

FROM_THE_START = -1
"""The tick of the writes in a driver's table."""

_CHANGES_KEPT = 1 << 16


class Registers:
    """Only documented registers are kept. An address here includes its page."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.contents: dict[int, Content] = {}
        self.pending: dict[int, Content] = {}
        """Shadow registers that were written and wait to be applied."""
        self.pending_since = FROM_THE_START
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

    def write(self, tick: int, register: int, byte: int) -> None:
        address, sure = self.locate(register)
        bus = self.profile.bus
        parts = self.profile.parts_at.get(address, [])
        written = {field.name: part.of(byte) for field, part in parts}
        if not parts or bus.id in written:
            return
        if written.get(bus.reset or ""):
            self._reset(tick)
        if any(field.shadow for field, _ in parts):
            if not self.pending:
                self.pending_since = tick
            self.pending[address] = Content(byte, sure)
            return
        self._set(tick, address, Content(byte, sure))
        if bus.page in written:
            self._page, self.page_is_known = written[bus.page], True
        if written.get(bus.commit or ""):
            self._commit(tick)

    def learn(self, tick: int, address: int, byte: int) -> None:
        """Take what a read shows of a register that was not known."""
        known = self.contents.get(address)
        if address in self.profile.parts_at and address not in self.pending and not (known and known.sure):
            self._set(tick, address, Content(byte))

    def doubt(self, tick: int) -> None:
        """Writes may have been missed before this tick."""
        for address, content in list(self.contents.items()):
            self._set(tick, address, content._replace(sure=False))
        self.pending.clear()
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
