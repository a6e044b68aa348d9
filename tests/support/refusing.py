"""A function in this process that fails as it would in a child: its exceptions become refusals."""

import traceback
from functools import wraps

from opverify.certify.subjects.tracebacks import users_line
from opverify.oracles.outcomes import Violation


def refusing(function):
    @wraps(function)
    def call(*arguments, **options):
        try:
            return function(*arguments, **options)
        except Exception as error:
            said, frames = f"{type(error).__name__}: {error}", traceback.extract_tb(error.__traceback__)[1:]
            raise Violation(f"it refused: {said}", kind="refusal", where=users_line(frames), said=said) from None

    return call
