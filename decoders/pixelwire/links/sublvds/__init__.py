"""Sony's clocked sub-LVDS."""
