"""The library's verbs, each written once for nodes and for sites. The commands call them, and only parse and print.

`instances` turns what a user gives into nodes or sites, and `arithmetic` chooses between doubles and rationals.
"""
