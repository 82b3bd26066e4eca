-- The most that a protocol may hold. docs/protocols.md states them.
return {
  DIMENSION = 1 << 14,
  SITES = 14,
  LEVELS = 256, -- of one site, whose operators are dense matrices
  DENSE = 1024, -- the dimension of a unitary, or of a matrix in `operators`
  COLUMNS = 64,
  PARAMETERS = 256,
  ROWS = 1000000,
  STEPS = 100000, -- in one row, counting what a repeat holds once
  NESTING = 16,
  REPEATS = 1000000000, -- of any one step, through all the repeats around it; its rounding error grows by this factor
  SEQUENCES = 4000000, -- steps in all rows, less those that rows share
  OPERATIONS = 8000000, -- on the tape
}
