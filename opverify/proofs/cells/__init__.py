"""Exact cells at scale: a mesh from any source is verified to be the induced one, and the measures are read off it.

Start at `geometry`, or for sites in a target at `diagram`, which are public.
The prover works on `induced` and `frame`.
"""
