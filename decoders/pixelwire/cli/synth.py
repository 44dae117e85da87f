"""`pixelwire synth`: write what a camera would put on its wires."""

import click

from pixelwire.model.text import parse_rate, parse_time, printable

_SIZE = click.IntRange(1, 32768)


@click.command("synth", short_help="Write a synthetic capture, as a sample or as stimulus.")
@click.argument("link")
@click.option("-o", "--output", required=True, metavar="FILE", help="The file; its ending gives the type.")
@click.option("--format", metavar="NAME", help="The pixel format: raw10, uyvy, rgb565, jpeg...")
@click.option("--width", type=_SIZE, metavar="N", help="Pixels in a line: 320, or the image's.")
@click.option("--height", type=_SIZE, metavar="N", help="Lines in a frame: 240, or the image's.")
@click.option("--frames", type=_SIZE, metavar="N", help="How many frames: 2, or one for each image.")
@click.option("--lanes", type=click.IntRange(1, 16), metavar="N", help="Lanes or channels of a serial link.")
@click.option("--rate", metavar="RATE", help="One lane's bit rate, or the pixel clock: 800M.")
@click.option("--samplerate", metavar="RATE", help="4 samples per bit or clock unless given; 8 for volts.")
@click.option("--pattern", default="scene", metavar="NAME", help="scene (default), bars, ramp, flat, random.")
@click.option("--image", "images", multiple=True, metavar="FILE", help="Send this image; may be repeated.")
@click.option("--save-pictures", metavar="DIR", help="Save the images that were sent.")
@click.option("--lead-in", metavar="TIME", help="Clock before the first D-PHY burst: 100us.")
@click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A link's setting; may be repeated."
)
@click.option(
    "--scope", multiple=True, metavar="NAME=VALUE", help="D-PHY volts through a path; may be repeated."
)
@click.option("--per-clock", is_flag=True, help="One sample per clock, as a debug core records.")
@click.option("--clutter", metavar="KIND", help="Add counters and copies: named, neutral, or only (no port).")
@click.option("--fault", "faults", multiple=True, metavar="NAME", help="Something to break; may be repeated.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For noise, junk and jitter.")
def command(
    link: str,
    output: str,
    format: str | None,
    width: int | None,
    height: int | None,
    frames: int | None,
    lanes: int | None,
    rate: str | None,
    samplerate: str | None,
    pattern: str,
    images: tuple[str, ...],
    save_pictures: str | None,
    lead_in: str | None,
    settings: tuple[str, ...],
    scope: tuple[str, ...],
    per_clock: bool,
    clutter: str | None,
    faults: tuple[str, ...],
    seed: int,
) -> None:
    """Write what a camera would send on LINK, and print the command that decodes it.

    LINK is csi2, cphy, ppi, dsi, sony_lvds, sublvds, hispi, python_lvds,
    sav_eav, bt656, bt1120, dvp or axis_video.

    \b
    Endings:
      .sr .vcd .bin .csv  the pins: sigrok, VCD, raw samples, Saleae
      .hex                the pins, for $readmemh
      .ila.csv            an FPGA's words, as Vivado exports them
      .efinity.vcd        the same, as Efinity exports them
      .scope.csv          volts, as an oscilloscope exports them
      .bytes              CSI-2 packets, end to end

    \b
    Settings:
      dvp         pixels=N first=high separate nibbles=high-first|low-first
                  enable pauses=SHARE
      axis_video  pixels=N packing=intel gaps=SHARE stalls=SHARE bus_width=N junk
      ppi         width=8|16|32 skew=N,N... transmit packed junk
      cphy        jitter=SYMBOLS
      HDR         on csi2, cphy and sublvds: hdr=dol|channels exposures=N lag=ROWS
                  gap=PIXELS
      hispi       mode=NAME checksum=no filler msb_first embedded
      python_lvds odd_first crc_ones black_lines=N
      dsi         end_packet=no sync_ends joined start_up
      --scope     swing=V common_mode=V lp_high=V rise=BITS lp_edge=TIME loss=DB
                  echo=SHARE echo_delay=TIME terminated=no skew=BITS,BITS...
                  bandwidth=RATE noise=V bits=N

    \b
    Faults:
      any link    invert=WIRE stuck=WIRE unprobed=WIRE swap=A,B bridge=A,B
                  unknown=WIRE floating=WIRE
      csi2, ppi   header-bit header-2-bits payload-bit drop-line drop-fs drop-fe
                  truncate crc-swapped crc-zero crc-seed crc-msb-first
                  crc-reversed count-in-pixels payload-lanes wrong-ecc
                  bit-order scramble
      csi2        sync-bit hs-prepare lp-sequence
      cphy        sync-bit, and those of csi2 from header-bit to crc-reversed
      hispi, python_lvds
                  pixel-bit code-bit
      dvp         runt-clock glitch
      axis_video  early-tlast late-tlast no-start unstable-data source-stops
                  sink-stops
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
        settings=settings,
        images=images,
        pictures_folder=save_pictures,
        lead_in=parse_time(lead_in) if lead_in else 0.0,
        per_clock=per_clock,
        clutter=clutter,
        scope=scope,
    )
    click.echo(printable(recipe.write(output)))
