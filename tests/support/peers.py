"""Tests of other people's codes run where those are installed."""

from contextlib import contextmanager

import pytest

from opverify.errors import InvalidInput


@contextmanager
def skipping_if_missing():
    try:
        yield
    except InvalidInput as error:
        if "is not installed" not in str(error):
            raise
        pytest.skip(str(error))
