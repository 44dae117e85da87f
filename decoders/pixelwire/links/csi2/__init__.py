"""MIPI CSI-2 v3.0: packets from a byte stream or from D-PHY bursts, and their meaning."""
