"""Telling which built-in sensor is on a bus, from the identity that the driver reads."""

from pixelwire.control.device import Device
from pixelwire.control.port import open_port
from pixelwire.control.profile import Profile
from pixelwire.control.profile_file import built_in_names, load_profile
from pixelwire.control.traffic import Byte, Transport
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Listing

_MOST_BYTES_HELD = 50_000


class Identifier:
    """Holds the traffic back until an identity is read. An address alone proves nothing: parts share them."""

    def __init__(self, transport: Transport | None, address: int | None) -> None:
        self.held: list[Byte] = []
        self._transport = transport
        self._profiles = [
            profile
            for profile in map(load_profile, built_in_names())
            if transport and profile.bus.kind == transport.kind
        ]
        self._trials = [
            (open_port(profile, transport, address), Device(profile, Findings(), Listing()))
            for profile in self._profiles
            if transport and profile.bus.id
        ]

    def take(self, byte: Byte) -> Profile | None:
        self.held.append(byte)
        if len(self.held) > _MOST_BYTES_HELD:
            raise self.failure()
        for port, device in self._trials:
            if access := port.take(byte):
                device.take(access)
                if device.id_matches:
                    return device.profile
        return None

    def failure(self) -> UsageError:
        text = f"give the sensor's model: a profile's .toml file, or one of {', '.join(built_in_names())}"
        if self._transport:
            text = f"no known sensor's identity is read in this capture; {text}"
        if self._transport and self._transport.kind == "i2c":
            addresses = {byte.value >> 1 for byte in self.held if byte.first}
            for profile in self._profiles:
                if profile.bus.address in addresses:
                    text += f". The address 0x{profile.bus.address:02X} fits sensor:model={profile.name}"
        return UsageError(text)
