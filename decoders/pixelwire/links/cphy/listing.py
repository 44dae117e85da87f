"""Each trio's sync words, headers and payload as annotations."""

from collections.abc import Iterator

from pixelwire.links.cphy.shares import HEADER_WORDS, Flag, Shares
from pixelwire.model.listing import Listing
from pixelwire.model.text import counted

_WORDS_SHOWN = 4


def list_shares(found: list[Shares], listing: Listing, has_syncs: bool) -> None:
    """A PHY's words have no sync words among them."""
    entries = [
        (start, end, kind, f"Trio {trio}: {text}" if len(found) > 1 else text)
        for trio, shares in enumerate(found)
        for start, end, kind, text in _annotations(shares, has_syncs)
    ]
    for start, end, kind, text in sorted(entries):
        listing.add("cphy", kind, start, end, text)


def _annotations(shares: Shares, has_syncs: bool) -> Iterator[tuple[int, int, str, str]]:
    for start, body, end, offset, header, words, _, flags, slots in shares.records.tolist():
        if flags & Flag.MISSING:
            yield start, end, "sync", "End of a burst with no sync word"
            continue
        # Where each word before the payload begins; they come at an even pace.
        edges = [start + (body - start) * slot // max(slots, 1) for slot in range(slots + 1)]
        copies = [(int(has_syncs), Flag.FIRST_COPY_BAD, 0)] * (not flags & Flag.FIRST_SYNC_BAD)
        second_sync = 0 if flags & Flag.FIRST_SYNC_BAD else HEADER_WORDS + 1
        second = second_sync + 1 if has_syncs else slots - HEADER_WORDS
        for slot, bad_copy, bad_sync in [*copies, (second, Flag.SECOND_COPY_BAD, Flag.SECOND_SYNC_BAD)]:
            if slot + HEADER_WORDS > slots:
                break
            if has_syncs:
                yield (
                    edges[slot - 1],
                    edges[slot],
                    "sync",
                    "Damaged sync" if flags & bad_sync else "Sync 3444443",
                )
            shown = " ".join(f"{header >> 16 * word & 0xFFFF:04X}" for word in range(HEADER_WORDS))
            text = "Header, CRC failed" if flags & bad_copy else f"Header {shown}, CRC ok"
            yield edges[slot], edges[slot + HEADER_WORDS], "header", text
        if words:
            first = shares.words[offset : offset + min(words, _WORDS_SHOWN)].tolist()
            text = f"{counted(words, 'word')}: {' '.join(f'{word:04X}' for word in first)}"
            text += " ..." * (words > _WORDS_SHOWN) + ", with bad symbols" * bool(flags & Flag.BAD_SYMBOLS)
            yield body, end, "data", text
