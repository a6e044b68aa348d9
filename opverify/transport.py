"""Where this name lived in earlier releases."""

from opverify import Transport

__all__ = ["Transport"]
