"""Bits and words to lines. Each decoder hands the same `LineBatch` to the one assembler."""
