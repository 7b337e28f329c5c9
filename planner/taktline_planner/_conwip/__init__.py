"""Cards and the order of jobs in a cyclic CONWIP line with blocking, after Palekar."""
