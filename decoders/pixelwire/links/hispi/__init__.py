"""onsemi's (Aptina's) HiSPi."""
