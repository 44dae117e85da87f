"""`pixelwire synth`: write what a camera would put on its wires."""

import click

from pixelwire.model.text import parse_rate, printable

_SIZE = click.IntRange(1, 32768)


@click.command("synth", short_help="Write a synthetic capture, as a sample or as stimulus.")
@click.argument("link")
@click.option("-o", "--output", required=True, metavar="FILE", help="The file; its ending gives the type.")
@click.option("--format", metavar="NAME", help="The pixel format: raw10, uyvy, rgb565, jpeg...")
@click.option("--width", type=_SIZE, default=320, show_default=True, metavar="N", help="Pixels in a line.")
@click.option("--height", type=_SIZE, default=240, show_default=True, metavar="N", help="Lines in a frame.")
@click.option("--frames", type=_SIZE, default=2, show_default=True, metavar="N", help="How many frames.")
@click.option("--lanes", type=click.IntRange(1, 16), metavar="N", help="Lanes or channels of a serial link.")
@click.option("--rate", metavar="RATE", help="One lane's bit rate, or the pixel clock: 800M.")
@click.option("--samplerate", metavar="RATE", help="4 samples a bit or clock unless given; 8 for volts.")
@click.option("--pattern", default="scene", metavar="NAME", help="scene (default), bars, ramp, flat, random.")
@click.option("--fault", "faults", multiple=True, metavar="NAME", help="Something to break; may be repeated.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For noise, junk and jitter.")
def command(
    link: str,
    output: str,
    format: str | None,
    width: int,
    height: int,
    frames: int,
    lanes: int | None,
    rate: str | None,
    samplerate: str | None,
    pattern: str,
    faults: tuple[str, ...],
    seed: int,
) -> None:
    """Write what a camera would send on LINK, and print the command that decodes it.

    LINK is csi2, sony_lvds, sublvds, sav_eav, bt656, bt1120 or dvp.

    \b
    Endings:
      .sr .vcd .bin .csv  the pins: sigrok, VCD, raw samples, Saleae
      .hex                the pins, for $readmemh
      .ila.csv            an FPGA's words, as Vivado exports them
      .scope.csv          volts, as an oscilloscope exports them
      .bytes              CSI-2 packets, end to end

    \b
    Faults:
      any link  invert=WIRE stuck=WIRE unprobed=WIRE swap=A,B bridge=A,B
      csi2      header-bit header-2-bits payload-bit sync-bit drop-line drop-fs
                drop-fe truncate crc-swapped crc-zero wrong-ecc bit-order
                scramble hs-prepare lp-sequence
      dvp       runt-clock glitch
    """
    from pixelwire.synth.recipe import Recipe

    recipe = Recipe(
        link.lower(),
        format=format.lower() if format else None,
        width=width,
        height=height,
        frames=frames,
        lanes=lanes,
        rate=parse_rate(rate) if rate else None,
        sample_rate=parse_rate(samplerate) if samplerate else None,
        pattern=pattern,
        faults=faults,
        seed=seed,
    )
    click.echo(printable(recipe.write(output)))
