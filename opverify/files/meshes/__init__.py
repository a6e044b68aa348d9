"""Mesh files in, and solutions out to ParaView.

Others use `meshfiles` alone.
"""
