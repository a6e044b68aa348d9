"""One file for each op of `wire.OPS`, under the op's name. Its `CHECKS` set the op's answers against the reference."""
