"""The data-strobe LVDS of Sony's IMX122."""
