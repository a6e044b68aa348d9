"""Node files and site files: reading them as people save them, and writing them so that they read back exactly."""

from opverify.files.tables.formats import read_nodes, read_sites, write_nodes, write_sites
from opverify.files.tables.table import NodeTable, SiteTable

__all__ = ["NodeTable", "SiteTable", "read_nodes", "read_sites", "write_nodes", "write_sites"]
