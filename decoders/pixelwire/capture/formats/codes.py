"""What several readers may have to say about a file."""

from pixelwire.model.findings import Code

LEFT_OUT = Code(
    "capture.left_out",
    "note",
    "",
    "The rest of the file was read. If the part is needed, export it as numbers against time.",
    meaning="Part of the file is not a signal that can be read",
)
CLIPPED = Code(
    "capture.clipped",
    "warning",
    "",
    "Logic levels are still right, but voltages are not. Choose a wider vertical range.",
    meaning="The oscilloscope marked samples as over range",
)
UNSCALED = Code(
    "capture.unscaled",
    "warning",
    "",
    "Thresholds that are found from the signal still work; D-PHY's fixed ones do not. Export CSV to get volts.",
    meaning="The file holds the converter's codes, and no scale to make volts of them",
)

NOT_AGAINST_TIME = "save the channel's voltage against time instead"
