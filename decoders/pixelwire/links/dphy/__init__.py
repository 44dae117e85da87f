"""MIPI D-PHY, which carries CSI-2."""
