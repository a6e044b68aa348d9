"""A released import path."""

from opverify.oracles.inputs.families import FAMILIES as FAMILIES
from opverify.oracles.inputs.families import shapes as shapes
