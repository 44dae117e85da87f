"""Telling which built-in sensor is on a bus, from the identity that the driver reads."""

import numpy as np

from pixelwire.control.device import Device
from pixelwire.control.port import Port, open_port
from pixelwire.control.profile import Profile
from pixelwire.control.profile_file import built_in_names, load_profile
from pixelwire.control.traffic import Bytes, Transport
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Listing

_MOST_BYTES_HELD = 50_000


class Identifier:
    """Holds the traffic back until an identity is read. An address alone proves nothing: parts share them."""

    def __init__(self, transport: Transport | None, address: int | None) -> None:
        self.held: list[Bytes] = []
        self.identified_at = 0
        self.address = address
        """Where the sensor answered, once it is identified."""
        self._transport = transport
        self._count = 0
        self._profiles = [
            profile
            for profile in map(load_profile, built_in_names() if transport else ())
            if transport and profile.bus.kind == transport.kind
        ]
        self._trials: dict[tuple[str, int | None], tuple[Port, Device, set[int]]] = {}

    @property
    def is_exhausted(self) -> bool:
        return self._count > _MOST_BYTES_HELD

    def take(self, sent: Bytes) -> Profile | None:
        self.held.append(sent)
        sent = sent[: max(_MOST_BYTES_HELD + 1 - self._count, 0)]
        self._count += len(sent)
        self._open_trials(set((sent["value"][sent["first"]] >> 1).tolist()))
        matches = []
        for (_, address), (port, device, written) in self._trials.items():
            accesses = port.take(sent)
            written.update(accesses.register[~accesses.reading].tolist())
            if device.profile.bus.id:
                device.take(accesses)
            if device.identified_at is not None:
                matches.append((device.identified_at, address, device.profile))
        if not matches:
            return None
        self.identified_at, self.address, profile = min(matches, key=lambda match: match[0])
        return profile

    def suggestions(self) -> list[str]:
        """The models whose address is used, those whose registers are most written first."""
        shares: dict[str, float] = {}
        for (name, _), (_, device, written) in self._trials.items():
            known = device.profile.known_registers
            if device.id_matches is not False and (hits := len(written & known)):
                shares[name] = max(hits / np.sqrt(len(known)), shares.get(name, 0))
        best = max(shares.values(), default=0)
        return sorted((name for name in shares if shares[name] >= best / 2), key=lambda name: -shares[name])

    def failure(self) -> UsageError:
        text = f"give the sensor's model: a profile's .toml file, or one of {', '.join(built_in_names())}"
        if self._transport:
            text = f"no known sensor's chip ID is read in this capture; {text}"
        if fitting := self.suggestions():
            text += f". The traffic fits {' or '.join(f'sensor:model={name}' for name in fitting)}"
        return UsageError(text)

    def _open_trials(self, devices: set[int]) -> None:
        assert self._transport
        for profile in self._profiles:
            own = profile.bus.addresses if self.address is None else (self.address,)
            for address in [None] if profile.bus.kind == "spi" else devices.intersection(own):
                if (profile.name, address) not in self._trials:
                    port = open_port(profile, self._transport, address)
                    self._trials[profile.name, address] = port, Device(profile, Findings(), Listing()), set()
