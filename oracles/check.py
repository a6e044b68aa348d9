"""A released import path."""

from opverify.oracles.inputs.family import Family as Family
from opverify.oracles.judging.check import theorem as theorem
