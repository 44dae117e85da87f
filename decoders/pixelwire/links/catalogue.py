"""Every decoder that -P can name. Adding a link is a folder and a line here."""

from pixelwire.detect.catalogue import Catalogue

CATALOGUE = Catalogue(
    links={
        "csi2": "pixelwire.links.csi2.link",
        "dphy": "pixelwire.links.dphy.link",
        "cphy": "pixelwire.links.cphy.link",
        "sublvds": "pixelwire.links.sublvds.link",
        "sony_lvds": "pixelwire.links.sony_lvds.link",
        "hispi": "pixelwire.links.hispi.link",
        "python_lvds": "pixelwire.links.python_lvds.link",
        "sav_eav": "pixelwire.links.sav_eav.link",
        "axis_video": "pixelwire.links.axis_video.link",
        "dvp": "pixelwire.links.dvp.link",
        "raw": "pixelwire.links.raw.link",
        "i2c": "pixelwire.control.i2c",
        "spi": "pixelwire.control.spi",
    },
    layers={"sensor": "pixelwire.control.sensor"},
)
