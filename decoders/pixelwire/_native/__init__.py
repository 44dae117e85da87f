"""The compiled inner loops. Their sources are in cext/; the stubs here give their types."""
