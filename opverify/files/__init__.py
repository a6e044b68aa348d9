"""Node files: reading them as people save them, and writing them so that they read back exactly."""

from opverify.files.tables.formats import read_nodes, write_nodes
from opverify.files.tables.table import NodeTable

__all__ = ["NodeTable", "read_nodes", "write_nodes"]
