"""A released import path."""

from opverify.oracles.inputs.case import Case as Case
