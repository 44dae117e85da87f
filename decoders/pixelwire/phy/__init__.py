"""Wires to bits and words: clock edges, data-strobe, thresholds and D-PHY line states."""
