"""A released path: `python -m opverify.certify.serve module:object` serves a Python implementation."""

from opverify.certify.subjects.serve import main

if __name__ == "__main__":
    main()
