"""The LVDS output of onsemi's PYTHON and VITA sensors."""
