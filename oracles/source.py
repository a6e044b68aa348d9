"""A released import path."""

from opverify.oracles.inputs.source import Source as Source
