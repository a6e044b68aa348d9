"""A released import path."""

from opverify.oracles.judging.subject import Subject as Subject
