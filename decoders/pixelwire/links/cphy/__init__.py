"""MIPI C-PHY, which carries CSI-2 on three wires a lane and needs no clock."""
