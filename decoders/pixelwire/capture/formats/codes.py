"""What several readers may have to say about a file."""

from pixelwire.model.findings import Code

LEFT_OUT = Code(
    "capture.left_out",
    "note",
    "",
    "The rest of the file was read. If you need this part, export it as numbers against time.",
    meaning="A part of the file is not a signal against time, such as a spectrum or a probe shown as "
    "text. That part was left out.",
)
CLIPPED = Code(
    "capture.clipped",
    "warning",
    "",
    "Logic levels are still correct, but voltages are not. Choose a wider vertical range.",
    meaning="The oscilloscope marked some samples as over range. Their true voltages are not in the file.",
)
UNSCALED = Code(
    "capture.unscaled",
    "warning",
    "",
    "Thresholds that are found from the signal still work, but the fixed D-PHY thresholds do not. Export "
    "CSV to get voltages.",
    meaning="The file holds ADC codes, but no scale that converts them to volts. Its analog values are not voltages.",
)

NOT_AGAINST_TIME = "save the channel's voltage against time instead"
