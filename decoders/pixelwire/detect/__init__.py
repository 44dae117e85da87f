"""Surveys the channels, ranks what the links propose, and reviews a run. It knows no link by name."""
