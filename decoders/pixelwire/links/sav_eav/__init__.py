"""A parallel bus with sync codes: BT.656, BT.1120 and Sony's."""
